"""Ids as files spell them. One vertex may have several spellings, and a missing id has some of its own."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from stream_sssp._edges.types import IdColumn, Vertex
from stream_sssp._edges.values import check_id, id_column, id_from_text, ids_from_text
from stream_sssp._errors import EdgeError, quoted
from stream_sssp._formats.rows import Warn

_NEVER_NAMES = frozenset({"\\N", "<NA>", "#N/A"})
_LIKELY_NAMES = frozenset({"NA", "None", "none"})  # Namibia, for one.
_MISSING = _NEVER_NAMES | _LIKELY_NAMES | {"N/A", "n/a", "NULL", "Null", "null", "NaN", "nan", "NAN", "undefined"}
_FLOAT = re.compile(r"-?(?:(?:0|[1-9][0-9]{0,30})\.[0-9]{1,30}(?:[eE][+-]?[0-9]{1,2})?|[1-9][eE]\+?[0-9]{1,2})")
_FLOAT_LINE = re.compile(f"\n(?=[-0-9]){_FLOAT.pattern}$", re.MULTILINE)  # A plain first character is found sooner.
_MAYBE_CODE = re.compile(r"-?[1-9][eE][0-9]+")  # As in hexadecimal, or a seat's number.
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.000")
_ROUNDED = re.compile(r"-?[1-9](\.[0-9]{1,5})?E\+1[1-9]")  # A spreadsheet shows six digits of twelve or more.
_EXACT_FLOATS = 2**53  # From here on, neighbouring integers are one float.


class Spellings:
    """Gives each vertex of one file one id. `sample` holds the first ids, if they are known."""

    def __init__(self, sources: Iterable[Vertex], warn: Warn, sample: Iterable[str] = ()) -> None:
        self._warn = warn
        named = [source for source in sources if isinstance(source, str)]
        # A source keeps the spelling that it was given in, so that it is still found.
        self._sources = {normal: name for name in named if (normal := unicodedata.normalize("NFC", name)) != name}
        self._keeps_floats = any(_FLOAT.fullmatch(name) for name in named)
        self._has_names = self._has_integers = False
        for text in sample:
            self._note(text)

    def _note(self, text: str) -> None:
        if text.removeprefix("-").isdecimal():
            self._has_integers = True
        elif not _FLOAT.fullmatch(text):
            self._has_names = self._has_names or (bool(text) and text not in _MISSING)
        elif Decimal(text) != Decimal(text).to_integral_value():  # Beside 1.1, the id 1.0 is a name too.
            self._keeps_floats = True
        else:
            self._has_integers = True

    def of_cells(self, tail: str, head: str) -> tuple[Vertex, Vertex]:
        """A table's ends, where plain integers are integers."""
        if type(tail) is not str or type(head) is not str:  # An edge list's attributes can be named as its ends.
            return self.of_values(tail, head)
        if not tail or not head:
            raise EdgeError("a vertex id is empty")
        if "\n" in tail + head or "\0" in tail + head:
            raise EdgeError("a vertex id holds a line break or a NUL byte")
        return self._ends(id_from_text(tail), id_from_text(head))

    def of_values(self, tail: object, head: object) -> tuple[Vertex, Vertex]:
        """A record's ends, which have types."""
        ends = check_id(tail), check_id(head)
        if "" in ends:
            raise EdgeError("a vertex id is empty")
        return self._ends(*ends)

    def _ends(self, tail: Vertex, head: Vertex) -> tuple[Vertex, Vertex]:
        if type(tail) is int or type(head) is int:
            self._has_integers = True
            if type(tail) is type(head):
                return tail, head
        if not self._has_names:
            self._note(str(tail))
            self._note(str(head))
        return self._vertex(tail), self._vertex(head)

    def of_cell_columns(self, tails: IdColumn, heads: IdColumn) -> tuple[IdColumn, IdColumn] | None:
        """As `of_cells` for all rows, or None if any needs a closer look."""
        if tails.dtype != object:
            return self.of_value_columns(tails, heads)
        texts = [*tails.tolist(), *heads.tolist()]
        if set(map(type, texts)) != {str} or "" in texts or "\n" in (joined := "".join(texts)) or "\0" in joined:
            return None
        return self._as_they_are(ids_from_text(texts[: len(tails)]), ids_from_text(texts[len(tails) :]), texts)

    def of_value_columns(self, tails: IdColumn, heads: IdColumn) -> tuple[IdColumn, IdColumn] | None:
        """As `of_values` for all rows, or None if any needs a closer look."""
        if tails.dtype != object:
            self._has_integers = True
            return tails, heads
        ends = id_column(tails.tolist()), id_column(heads.tolist())
        texts = ends[0].tolist() + ends[1].tolist()
        has_integers = int in set(map(type, texts))
        return self._as_they_are(*ends, [end for end in texts if type(end) is str] if has_integers else texts)

    def _as_they_are(self, tails: IdColumn, heads: IdColumn, texts: list[str]) -> tuple[IdColumn, IdColumn] | None:
        """`texts` holds at least those of the ids that are strings."""
        joined = "\n".join(texts)
        if "" in texts or not _MISSING.isdisjoint(texts) or _FLOAT_LINE.search(f"\n{joined}"):
            return None
        if not joined.isascii() and (self._sources or not unicodedata.is_normalized("NFC", joined)):
            return None
        for tail, head in zip(tails, heads, strict=True):
            if self._has_names:
                break
            self._note(str(tail))
            self._note(str(head))
        self._has_integers = self._has_integers or int in set(map(type, tails.tolist() + heads.tolist()))
        return tails, heads

    def _vertex(self, text: Vertex) -> Vertex:
        if not isinstance(text, str):
            return text
        if not text.isascii():
            text = unicodedata.normalize("NFC", text)
            return self._sources.get(text) or check_id(text)
        if text in _MISSING:
            if text in _NEVER_NAMES or (self._has_integers and not self._has_names):
                raise EdgeError(f"a vertex id is missing: {quoted(text)} stands for no value")
            if self._has_integers or text not in _LIKELY_NAMES:
                self._warn("missing", f"the id {quoted(text)} is read as a name, though it may stand for no value")
        elif text[:1] <= "9" and _FLOAT.fullmatch(text):
            return self._float(text)
        return text

    def _float(self, text: str) -> Vertex:
        if _MAYBE_CODE.fullmatch(text) and (self._has_names or Decimal(text) >= _EXACT_FLOATS):
            return text
        number = Decimal(text)
        if self._keeps_floats or number != number.to_integral_value() or _THOUSANDS.fullmatch(text):
            self._warn("decimal", f"the id {quoted(text)} looks like a decimal number; it is read as a string")
            return text
        if abs(number) >= _EXACT_FLOATS or _ROUNDED.fullmatch(text):
            raise EdgeError(
                f"the id {quoted(text)} was written as a float, and may have lost digits; "
                "export the ids as integers or text"
            )
        return int(number)
