"""One line of a table as cells."""

import csv
import re

from stream_sssp._errors import EdgeError
from stream_sssp._formats.rows import MAX_ROW_BYTES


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
