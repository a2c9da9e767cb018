"""What the declaration of a setting says, and the checks on settings' values. `Spec` holds the declarations."""

import math
from collections.abc import Callable, Iterator, KeysView, Sequence
from enum import Enum, Flag, auto
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from stream_sssp._edges.types import Vertex
from stream_sssp._edges.values import check_id
from stream_sssp._errors import EdgeError
from stream_sssp._formats.formulas.parser import FormulaError, parse

ENGINES = ("lookahead", "tree", "exact")
LARGEST_LIMIT = 500_000_000  # Keeps every count and offset in the kernels within 32 bits.


class Section(Enum):
    """The title under which a command's help lists a flag."""

    QUESTION = "The question"
    GRAPH = "The graph"
    ROWS = "What rows say"
    TIME = "Time"
    SPEED = "Speed"


class KeywordOf(Flag):
    """The public classes that take a setting among their `**settings`."""

    NONE = 0
    LIVE = auto()
    """`ShortestPaths`, `DistanceTable` and `LocalPipeline`."""
    HISTORY = auto()
    ALL = LIVE | HISTORY


class Restart(Enum):
    """What a run or a worker that goes on from stored state may do with a setting."""

    MAY_CHANGE = auto()
    MAY_TURN_ON = auto()
    MUST_STAY = auto()


class Setting(NamedTuple):
    """All that the library, the commands and the stored formats know of one setting, but for its type and default."""

    check: Callable[[Any, str], Any] | None = None
    """Takes a value and the setting's name. Returns the value to keep, or raises `ValueError`."""
    section: Section | None = None
    """None if the setting has no flag of its own name."""
    help: str = ""
    metavar: str | None = None
    opposite_flag: str | None = None
    """The flag that turns a switch off, if that is not `--no-` and its name."""
    keyword_of: KeywordOf = KeywordOf.LIVE
    restart: Restart = Restart.MAY_CHANGE
    compared_by: Callable[[Any], Any] = lambda value: value
    """The part of a value that a restart must keep. Changelogs store this part."""
    why_not_later: str | None = None
    """Why stored state that lacks the setting cannot gain it."""
    in_snapshots: bool = True


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def check_epsilon(epsilon: float, name: str = "epsilon") -> float:
    if isinstance(epsilon, bool) or not isinstance(epsilon, Real) or not 0 <= float(epsilon) < math.inf:
        raise ValueError(f"{name} must be a finite number of 0 or more, not {epsilon!r}")
    return float(epsilon)


def check_max_distance(radius: float | None, name: str) -> float | None:
    if radius is not None and (isinstance(radius, bool) or not isinstance(radius, Real) or not float(radius) >= 0):
        raise ValueError(f"{name} must be a number of 0 or more, not {radius!r}")
    return None if radius is None or radius == math.inf else float(radius)


def check_source(source: Vertex, role: str = "source") -> Vertex:
    try:
        checked: Vertex = check_id(source)
    except EdgeError as error:
        raise ValueError(f"bad {role}: {error}") from None
    return checked


def distinct(vertices: Sequence[Vertex]) -> tuple[Vertex, ...]:
    """In order. An integer and its text are the same vertex."""
    firsts: dict[str, Vertex] = {}
    for vertex in vertices:
        firsts.setdefault(str(vertex), vertex)
    return tuple(firsts.values())


def check_link(columns: Any, name: str) -> tuple[str, ...] | None:
    """From a name, from names with commas between them, or from a list."""
    if columns is None:
        return None
    names = [each.strip() for each in columns.split(",")] if isinstance(columns, str) else columns
    if not (isinstance(names, list | tuple) and names and all(isinstance(each, str) and each for each in names)):
        raise ValueError(f"{name} must name a column, or several")
    return tuple(names)


def check_formula(text: Any, name: str) -> str | None:
    if text is not None and not isinstance(text, str):
        raise ValueError(f"{name} must be a formula, as text")
    try:
        return None if text is None else parse(text).text
    except FormulaError as error:
        raise FormulaError(f"{name}: {error}") from None


def as_sources(source: Any) -> tuple[Any, ...]:
    """One id, or a collection of them, unchecked."""
    if hasattr(source, "__array__") and np.ndim(source):  # An array, or a frame's series or index.
        source = np.asarray(source).tolist()
    elif isinstance(source, np.ndarray):
        source = source.tolist()
    return (
        tuple(source) if isinstance(source, list | tuple | set | frozenset | range | KeysView | Iterator) else (source,)
    )


def check_targets(targets: Any, _: str) -> tuple[Vertex, ...] | None:
    return None if targets is None else tuple(check_source(each, "target") for each in as_sources(targets))


def check_switch(value: Any, _: str) -> bool:
    return bool(value)


def check_engine(engine: str, name: str) -> str:
    if engine not in ENGINES:
        raise ValueError(f"{name} must be one of {', '.join(ENGINES)}, not {engine!r}")
    return engine


def check_limit(limit: Any, name: str) -> int:
    if not isinstance(limit, Integral) or not 1 <= int(limit) <= LARGEST_LIMIT:
        raise ValueError(f"{name} must be an integer from 1 to {LARGEST_LIMIT:,}, not {limit!r}")
    return int(limit)
