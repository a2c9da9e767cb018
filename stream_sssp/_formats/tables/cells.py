"""One line of a table as cells, and one cell as a weight or a flag."""

import csv
import re

from stream_sssp._edges.values import check_weight
from stream_sssp._errors import EdgeError, quoted
from stream_sssp._formats.rows import MAX_ROW_BYTES

NUMBER = re.compile(r"[+-]?(([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE)
MAYBE_THOUSANDS = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")
UNIX_TIME = re.compile(r"(9[0-9]{8}|[1-3][0-9]{9})([0-9]{3}){0,3}(\.[0-9]+)?")
_TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False),
    **dict.fromkeys(("", "null", "none", "na", "nan", "\\n"), None),
}


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed cells. A delimiter of one space stands for any run of white space."""
    line = line.lstrip("\ufeff")
    if delimiter == " ":
        line = re.sub(r"\s#\s[^\"]*$", "", line).strip()
        if '"' not in line:
            return line.split()
        line = line.replace("\t", " ")
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    csv.field_size_limit(max(csv.field_size_limit(), MAX_ROW_BYTES))
    try:
        try:
            return _split_quoted(line, delimiter)
        except csv.Error:  # Perhaps only padding behind a closing quote.
            return _split_quoted(re.sub(f'" +(?=[{re.escape(delimiter)}]|$)', '"', line), delimiter)
    except csv.Error as error:
        raise OpenQuote() if "end of data" in str(error) else EdgeError(f"bad quoting ({error})") from None


def _split_quoted(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))]


class OpenQuote(EdgeError):
    def __init__(self) -> None:
        super().__init__("a quoted cell is never closed, or holds a line break where none may be")


def truth(value: object, column: str) -> bool | None:
    """A flag's value, or None if it has none."""
    if (word := str(value).lower()) not in _TRUTHS:
        raise EdgeError(f"column {quoted(column)} must be true or false, not {quoted(str(value))}")
    return _TRUTHS[word]


def parse_weight(cell: str, decimal_mark: str, may_delete: bool = False) -> float:
    """Either mark is read, except where the other one could be separating thousands."""
    if not NUMBER.fullmatch(cell):
        raise EdgeError(f"the weight {quoted(cell)} is not a plain number" if cell else "the weight is empty")
    if decimal_mark not in cell and MAYBE_THOUSANDS.fullmatch(cell):
        other = "comma" if decimal_mark == "." else "point"
        raise EdgeError(
            f"the weight {quoted(cell)} is ambiguous: pass --decimal {other} if that is a decimal {other}, "
            "or remove the thousands separators"
        )
    return check_weight(float(cell.replace(",", ".")), may_delete and cell[-1].isalpha())  # An overflow is no deletion.
