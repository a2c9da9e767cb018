"""Reads NetworkX's default edge list: `1 2 {'weight': 3.0}`. The attributes are parsed, and never evaluated."""

import ast
import re
import warnings
from collections.abc import Iterator
from typing import Any

from stream_sssp._errors import EdgeError
from stream_sssp._formats.bytes.lines import Lines, is_content
from stream_sssp._formats.objects.file_records import NO_RECORD, FileRecords
from stream_sssp._formats.rows import BadRow, Block, ReadOptions, Warn

_ROW = re.compile(r"""([^{"]*[\s,;|])(\{(?:\s*['"].*)?\})\s*""")
_ONE_NUMBER = re.compile(r"\{'(\w+)': ([0-9]+\.?[0-9]*)\}")


def is_edgelist(first: str) -> bool:
    return bool((row := _ROW.fullmatch(first)) and (len(_ends(row[1])) == 2 or row[1].endswith(" ")))


def read_edgelist(blocks: Iterator[Lines], options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    reader = FileRecords(options, warn, ids_are_text=True)
    for lines in blocks:
        yield from reader.read(lines.first, lines.texts, _record)


def _record(text: str) -> Any:
    if not is_content(text):
        return NO_RECORD
    row = _ROW.fullmatch(text)
    ends = _ends(row[1]) if row else text.split()
    if len(ends) != 2 or (not row and "{" in text):
        raise EdgeError(
            "expected `U V {attributes}`; if ids hold spaces, have NetworkX write the list with delimiter='\\t'"
        )
    record: dict[str, Any] = {"u": ends[0], "v": ends[1]}
    return record | _attributes(row[2]) | record if row else record


def _ends(text: str) -> list[str]:
    """From the ends with a delimiter behind each."""
    return text.split() if text[-1] == " " else [end.strip() for end in text[:-1].split(text[-1])]


def _attributes(text: str) -> dict[str, Any]:
    if simple := _ONE_NUMBER.fullmatch(text):
        return {simple[1]: float(simple[2])}
    try:
        with warnings.catch_warnings(action="ignore"):  # About odd escapes in the strings.
            tree = ast.parse(re.sub(r"(?<=: )<[^<>'\"]*>", "None", text), mode="eval").body  # As in `<LINESTRING ...>`.
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        tree = None
    if not isinstance(tree, ast.Dict):
        raise EdgeError("the attributes are not a dictionary like {'weight': 3.0}")
    return {str(_constant(key)): _constant(value) for key, value in zip(tree.keys, tree.values, strict=True)}


def _constant(node: ast.expr | None) -> Any:
    """A plain value, or None for anything else."""
    match node:
        case ast.Constant(value):
            return value
        case ast.UnaryOp(ast.USub(), ast.Constant(int(value) | float(value))):
            return -value
        case ast.Name("inf" | "nan" as name):
            return float(name)
        case ast.Call(ast.Attribute(ast.Name("np")), [argument]):  # NumPy's scalars print as `np.float64(3.0)`.
            return _constant(argument)
    return None
