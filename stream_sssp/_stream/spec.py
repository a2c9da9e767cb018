"""The settings that define a computation, checked once."""

import math
from collections.abc import Iterator, KeysView, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any, TypedDict

import numpy as np

from stream_sssp._edges.deltas import DETAILS, LOGGED_DETAILS, Detail
from stream_sssp._edges.times import Span, check_span
from stream_sssp._edges.types import MAX_EDGES, MAX_VERTICES, Edges, Vertex
from stream_sssp._edges.values import check_id
from stream_sssp._engine.repair.rules import Rules
from stream_sssp._errors import EdgeError
from stream_sssp._formats.formulas.parser import FormulaError, parse
from stream_sssp._formats.formulas.weighing import Formulas

ENGINES = ("lookahead", "tree", "exact")
LARGEST_LIMIT = 500_000_000  # Keeps every count and offset in the kernels within 32 bits.


def check_epsilon(epsilon: float) -> float:
    if isinstance(epsilon, bool) or not isinstance(epsilon, Real) or not 0 <= float(epsilon) < math.inf:
        raise ValueError(f"epsilon must be a finite number of 0 or more, not {epsilon!r}")
    return float(epsilon)


def check_max_distance(radius: float | None) -> float | None:
    if radius is not None and (isinstance(radius, bool) or not isinstance(radius, Real) or not float(radius) >= 0):
        raise ValueError(f"max_distance must be a number of 0 or more, not {radius!r}")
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


class Settings(TypedDict, total=False):
    """The keyword arguments that the library's live classes share. `Spec` has their defaults."""

    fallback: bool
    undirected: bool
    nearest: bool
    reverse: bool
    max_distance: float | None
    targets: Any
    routes: bool
    max_vertices: int
    max_edges: int
    link: str | Sequence[str] | None
    weight: str | None
    back_weight: str | None
    start_link: str | Sequence[str] | None
    start_weight: str | None
    start_back_weight: str | None
    op_column: str | None
    time: str | None
    expire_after: Any
    max_time_jump: Any


def spec_from(source: Any, epsilon: float, engine: str, settings: Settings, **own: Any) -> "Spec":
    """From a constructor's arguments. `own` are those that only its class has."""
    if unknown := settings.keys() - Settings.__annotations__.keys():
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    return Spec(as_sources(source), epsilon, engine, **{**settings, **own})


@dataclass(frozen=True)
class Spec:
    sources: tuple[Vertex, ...]
    epsilon: float = 0.1
    engine: str = "lookahead"
    _: KW_ONLY
    fallback: bool = True
    undirected: bool = False
    nearest: bool = False
    reverse: bool = False
    max_distance: float | None = None
    targets: tuple[Vertex, ...] | None = None
    routes: bool = False
    each: bool = False
    """For a `DistanceTable`: the library's deltas name their source, and `sources` may be empty, or repeat."""
    changing: bool = False
    """In a pipeline, whether an event replaces its edge's weight. Otherwise the lighter one wins."""
    warm_start: bool = True
    """False where batches are coalesced and so large that solving the prediction could save nothing."""
    max_vertices: int = MAX_VERTICES
    max_edges: int = MAX_EDGES
    link: tuple[str, ...] | None = None
    """The columns of a link's id. It implies `changing`, and so does `expire_after`."""
    weight: str | None = None
    back_weight: str | None = None
    start_link: tuple[str, ...] | None = None
    """This and the next two are the map's, where they differ."""
    start_weight: str | None = None
    start_back_weight: str | None = None
    op_column: str | None = None
    time: str | None = None
    """The column of the rows' times. With it, deltas have a time from the start."""
    expire_after: Span | None = None
    tick: Span | None = None
    max_time_jump: Span | None = None

    def __post_init__(self) -> None:
        sources = tuple(map(check_source, self.sources))
        object.__setattr__(self, "sources", sources if self.each else distinct(sources))
        if self.targets is not None:
            object.__setattr__(
                self, "targets", tuple(check_source(each, "target") for each in as_sources(self.targets))
            )
        object.__setattr__(self, "epsilon", check_epsilon(self.epsilon))
        object.__setattr__(self, "max_distance", check_max_distance(self.max_distance))
        for name in ("fallback", "undirected", "nearest", "reverse", "routes", "changing"):
            object.__setattr__(self, name, bool(getattr(self, name)))
        self._check_rows()
        if not self.sources and not self.each:
            raise ValueError("at least one source is needed")
        if self.engine not in ENGINES:
            raise ValueError(f"engine must be one of {', '.join(ENGINES)}, not {self.engine!r}")
        if self.engine == "tree" and self.epsilon == 0:
            raise ValueError("the tree engine needs an epsilon above 0; for exact distances use the exact engine")
        for name in ("max_vertices", "max_edges"):
            if not isinstance(limit := getattr(self, name), Integral) or not 1 <= int(limit) <= LARGEST_LIMIT:
                raise ValueError(f"{name} must be an integer from 1 to {LARGEST_LIMIT:,}, not {limit!r}")
            object.__setattr__(self, name, int(limit))

    def _check_rows(self) -> None:
        """The settings that say what rows mean."""
        for name in ("link", "start_link"):
            object.__setattr__(self, name, check_link(getattr(self, name), name))
        if self.start_link and len(self.start_link) != len(self.link or ()):
            raise ValueError("start_link needs link, with as many columns")
        for name in ("weight", "back_weight", "start_weight", "start_back_weight"):
            check_formula(getattr(self, name), name)
        for name in ("expire_after", "tick", "max_time_jump"):
            object.__setattr__(self, name, check_span(getattr(self, name), name))
        object.__setattr__(self, "changing", self.changing or bool(self.link) or self.expire_after is not None)

    @property
    def span(self) -> float:
        """How long a row lasts."""
        return math.inf if self.expire_after is None else self.expire_after.length

    @property
    def formulas(self) -> Formulas:
        return Formulas.of(self.weight, self.back_weight)

    @property
    def start_formulas(self) -> Formulas:
        return Formulas.of(self.start_weight or self.weight, self.start_back_weight or self.back_weight)

    @property
    def rules(self) -> Rules:
        radius = math.inf if self.max_distance is None else self.max_distance
        epsilon = (1 + self.epsilon) / self.link_tolerance - 1 if self.link_tolerance > 1 else self.epsilon
        return Rules(
            epsilon, self.nearest, radius * self.link_tolerance, self.routes, bool(self.link), self.logged_details
        )

    @cached_property
    def details(self) -> tuple[Detail, ...]:
        """The optional fields that deltas have from the start. The first row with a time adds that field too."""
        return tuple(detail for detail in DETAILS if detail.is_on(self))

    @cached_property
    def logged_details(self) -> tuple[Detail, ...]:
        return tuple(detail for detail in LOGGED_DETAILS if detail.is_on(self))

    @property
    def link_tolerance(self) -> float:
        """With routes, a fifth of epsilon keeps a route on its link while a parallel one is hardly lighter."""
        return 1 + min(self.epsilon, 1) / 5 if self.routes and self.link else 1

    @property
    def engine_sources(self) -> list[tuple[Vertex, ...]]:
        """The sources of each engine."""
        return [self.sources] if self.nearest else [(source,) for source in self.sources]

    def oriented(self, edges: Edges) -> Edges:
        """The users' edges as the engines see them, or the other way round."""
        return edges.reversed() if self.reverse else edges
