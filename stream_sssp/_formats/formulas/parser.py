"""Turns a formula's text into a tree, or points at the place where it is wrong."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn

from stream_sssp._errors import quoted

MAX_LENGTH = 2000
MAX_DEPTH = 40  # Of brackets and signs. It keeps the parser and the evaluation far from Python's limit on recursion.

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    |(?P<word>[^\W\d]\w*(?:\.[^\W\d]\w*)*)
    |`(?P<name>[^`]+)`
    |(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<mark>[<>=!]=|\*\*|//|[-+*/<>(),])""",
    re.VERBOSE,
)
_CONSTANTS = {"inf": math.inf, "None": math.nan, "True": 1.0, "False": 0.0}
_KEYWORDS = frozenset({"if", "else", "and", "or", "not", "is"})
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_SHOWN_AROUND = 40  # Characters on each side of a fault.
_SHOWN_COLUMNS = 40


class FormulaError(ValueError):
    """A formula cannot be used. The message points at the place."""


class Node(NamedTuple):
    """`kind` is `constant`, `name`, `skip`, `chain`, `compare`, `not`, `is None`, `if`, `and`, `or`, `min` or `max`.

    A `chain` of arithmetic or a `compare` has the operators between its operands as its `value`.
    """

    kind: str
    operands: tuple["Node", ...] = ()
    value: Any = None


class Formula(NamedTuple):
    text: str
    tree: Node
    names: dict[str, int]
    """The columns that it reads, each with its first place in the text."""

    def require(self, columns: Iterable[str], of_the_map: Iterable[str] = ()) -> None:
        """Raises `FormulaError` for a name that is neither among the columns nor among the map's."""
        own, mapped = list(columns), list(of_the_map)
        for name, at in self.names.items():
            if name not in own and name not in mapped:
                there = f"the columns are {_listed(own)}" + (f", and the map gives {_listed(mapped)}" if mapped else "")
                raise FormulaError(_pointed(self.text, at, f"there is no column {quoted(name)}; {there}"))


def _listed(names: list[str]) -> str:
    shown = ", ".join(map(quoted, names[:_SHOWN_COLUMNS]))
    return (shown or "unnamed") + ", ..." * (len(names) > _SHOWN_COLUMNS)


def _pointed(text: str, at: int, reason: str) -> str:
    start = max(at - _SHOWN_AROUND, 0)
    line = "".join(each if each.isprintable() else " " for each in text[start : at + _SHOWN_AROUND])
    return f"at character {at + 1} of the formula, {reason}\n  {line}\n  {' ' * (at - start)}^"


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


def _tokens(text: str) -> Iterator[_Token]:
    at = 0
    while at < len(text):
        if text[at].isspace():
            at += 1
            continue
        if not (found := _TOKEN.match(text, at)):
            hints = {"=": "compare with ==", **dict.fromkeys("\"'`", "this quote is empty or not closed")}
            raise FormulaError(_pointed(text, at, hints.get(text[at], f"{quoted(text[at])} has no meaning")))
        kind = found.lastgroup or ""
        yield _Token("mark" if kind == "word" and found[kind] in _KEYWORDS else kind, found[kind], at)
        at = found.end()
    yield _Token("end", "", len(text))


@lru_cache(maxsize=64)
def parse(text: str) -> Formula:
    if len(text) > MAX_LENGTH:
        raise FormulaError(_pointed(text, MAX_LENGTH, f"it passes the limit of {MAX_LENGTH:,} characters"))
    parser = _Parser(text)
    tree = parser.choice()
    if parser.token.kind != "end":
        parser.fail("an operator or the end is expected (a column's name with spaces or signs goes in `backticks`)")
    return Formula(text, tree, parser.names)


class _Parser:
    """A method for each level of precedence, from the loosest."""

    def __init__(self, text: str) -> None:
        self.names: dict[str, int] = {}
        self._text, self._rest, self._depth = text, _tokens(text), 0
        self.token = next(self._rest)

    def fail(self, reason: str) -> NoReturn:
        raise FormulaError(_pointed(self._text, self.token.at, reason))

    def _take(self, *marks: str) -> str | None:
        if self.token.kind != "mark" or self.token.text not in marks:
            return None
        mark, self.token = self.token.text, next(self._rest)
        return mark

    def _expect(self, mark: str) -> None:
        if not self._take(mark):
            self.fail(f"{quoted(mark)} is expected")

    def _nested(self, level: Callable[[], Node]) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            self.fail(f"it is nested more than {MAX_DEPTH} deep")
        node = level()
        self._depth -= 1
        return node

    def _series(self, kind: str, marks: tuple[str, ...], level: Callable[[], Node]) -> Node:
        operands, between = [level()], []
        while mark := self._take(*marks):
            between.append(mark)
            operands.append(level())
        return Node(kind, tuple(operands), tuple(between)) if between else operands[0]

    def choice(self) -> Node:
        then = self._either()
        if not self._take("if"):
            return then
        condition = self._either()
        self._expect("else")
        return Node("if", (condition, then, self._nested(self.choice)))

    def _either(self) -> Node:
        return self._series("or", ("or",), lambda: self._series("and", ("and",), self._negation))

    def _negation(self) -> Node:
        if self._take("not"):
            return Node("not", (self._nested(self._negation),))
        node = self._series("compare", _COMPARISONS, self._sum)
        if not self._take("is"):
            return node
        is_negated = self._take("not")
        if self.token[:2] != ("word", "None") or node.kind == "compare":
            self.fail("`is` goes only with one value and None")
        self.token = next(self._rest)
        return Node("not", (Node("is None", (node,)),)) if is_negated else Node("is None", (node,))

    def _sum(self) -> Node:
        return self._series("chain", ("+", "-"), lambda: self._series("chain", ("*", "/"), self._signed))

    def _signed(self) -> Node:
        if sign := self._take("-", "+"):
            return Node("chain", (Node("constant", value=0.0), self._nested(self._signed)), (sign,))
        if self._take("("):
            node = self._nested(self.choice)
            self._expect(")")
            return node
        return self._atom()

    def _atom(self) -> Node:
        kind, text, at = self.token
        if kind in ("mark", "end"):
            self.fail("a number, a text or a column's name is expected")
        self.token = next(self._rest)
        if kind == "number":
            return Node("constant", value=float(text.replace("_", "")))
        if kind == "text":
            return Node("constant", value=re.sub(r"\\([\\'\"])", r"\1", text[1:-1]))
        if kind == "word" and text in ("min", "max") and self._take("("):
            return self._call(text)
        if kind == "word" and (text in _CONSTANTS or text == "skip"):
            return Node("skip") if text == "skip" else Node("constant", value=_CONSTANTS[text])
        if self.token[:2] == ("mark", "("):
            self.fail("only min and max can be called (a column's name with brackets goes in `backticks`)")
        self.names.setdefault(text, at)
        return Node("name", value=text)

    def _call(self, function: str) -> Node:
        operands = [self._nested(self.choice)]
        self._expect(",")
        operands.append(self._nested(self.choice))
        while self._take(","):
            operands.append(self._nested(self.choice))
        self._expect(")")
        return Node(function, tuple(operands))
