"""What the formats of maps share: a vertex's place, and the rule that geometry never makes a junction."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from stream_sssp._errors import FormatError, quoted
from stream_sssp._formats.columns.names import names_an_edge
from stream_sssp._formats.rows import FEED, ReadOptions

BATCH_ROWS = 1 << 12  # A map's rows are wide, and each cell is an object until its batch is converted.
MAX_PART_BYTES = 1 << 24  # One feature or tag. A long road's shape is far larger than a table's row.
_MOST_LISTED = 12


class Point(NamedTuple):
    """As the file has it: nothing is checked yet."""

    where: str
    """For an error, as in `feature 3`."""
    fields: dict[str, Any]
    """One of them is the vertex's id."""
    x: Any
    y: Any
    in_degrees: bool


def has_ends(names: Sequence[str], options: ReadOptions) -> bool:
    """Whether the columns say which edge a row is about, or the user has said which of them do."""
    return bool(options.columns) or names_an_edge(names, None) or names_a_link(names, options)


def names_a_link(names: Sequence[str], options: ReadOptions) -> bool:
    """A feed's row needs no ends if it has its link's id."""
    return options.mode == FEED and options.link is not None and names_an_edge(names, options.link)


def no_ends(what: str, names: Sequence[str]) -> FormatError:
    return FormatError(
        f"{what} has no columns for an edge's ends, among {listed(names)}, and junctions are never guessed from "
        "coordinates; name the columns with --columns FROM,TO,WEIGHT, or export the ends' ids as `u` and `v`"
    )


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:_MOST_LISTED])) + ", and more" * (len(names) > _MOST_LISTED) or "none"
