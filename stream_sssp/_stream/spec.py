"""The settings that define a computation. Each is declared once, as a field of `Spec`.

The keyword arguments, the flags, what snapshots and changelogs store, and the check of a restart all follow from
`SETTINGS`.
"""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Annotated, Any

from stream_sssp._edges.deltas import DETAILS, LOGGED_DETAILS, Detail
from stream_sssp._edges.times import Span, check_span
from stream_sssp._edges.types import MAX_EDGES, MAX_VERTICES, Edges, Vertex
from stream_sssp._engine.repair.rules import Rules
from stream_sssp._formats.formulas.weighing import Formulas
from stream_sssp._stream.settings import (
    KeywordOf,
    Restart,
    Section,
    Setting,
    as_sources,
    check_engine,
    check_epsilon,
    check_formula,
    check_limit,
    check_link,
    check_max_distance,
    check_source,
    check_switch,
    check_targets,
    distinct,
)


def _switch(section: Section, help: str, restart: Restart = Restart.MUST_STAY, **more: Any) -> Setting:
    return Setting(check_switch, section, help, restart=restart, **more)


def _of_rows(check: Any, metavar: str, help: str, section: Section = Section.ROWS, **more: Any) -> Setting:
    """A setting that says what rows mean, so that a `History` takes it too."""
    return Setting(check, section, help, metavar, keyword_of=KeywordOf.ALL, **more)


def _of_the_map(check: Any, metavar: str, flag: str) -> Setting:
    """A snapshot holds the map as it was read, and so needs none of these."""
    return _of_rows(check, metavar, f"The map's {flag}, where it differs.", Section.GRAPH, in_snapshots=False)


@dataclass(frozen=True)
class Spec:
    sources: Annotated[tuple[Vertex, ...], Setting(keyword_of=KeywordOf.NONE)]
    epsilon: Annotated[
        float,
        Setting(
            check_epsilon,
            Section.QUESTION,
            "Distances stay within 1+E of the truth; 0 is exact.",
            "E",
            keyword_of=KeywordOf.NONE,
            restart=Restart.MUST_STAY,
        ),
    ] = 0.1
    engine: Annotated[
        str,
        Setting(check_engine, Section.SPEED, "The algorithm. All keep the same guarantee.", keyword_of=KeywordOf.NONE),
    ] = "lookahead"
    _: KW_ONLY

    # The question
    nearest: Annotated[bool, _switch(Section.QUESTION, "One distance a vertex, from the closest source.")] = False
    reverse: Annotated[bool, _switch(Section.QUESTION, "Measure to the source, instead of from it.")] = False
    routes: Annotated[
        bool, _switch(Section.QUESTION, "Deltas name the next vertex toward the source, and its link.")
    ] = False
    max_distance: Annotated[
        float | None,
        Setting(
            check_max_distance,
            Section.QUESTION,
            "Treat what is further than this as unreachable.",
            "R",
            restart=Restart.MUST_STAY,
        ),
    ] = None
    targets: Annotated[tuple[Vertex, ...] | None, Setting(check_targets)] = None
    each: Annotated[bool, Setting(keyword_of=KeywordOf.NONE)] = False
    """For a `DistanceTable`: the library's deltas name their source, and `sources` may be empty, or repeat."""

    # The graph
    changing: Annotated[
        bool,
        _switch(
            Section.GRAPH,
            "Each event gives its edge's current weight, and op=delete deletes it. Otherwise the lighter weight wins.",
            Restart.MAY_TURN_ON,
            keyword_of=KeywordOf.NONE,
        ),
    ] = False
    """For a pipeline. In the library, each call says whether it is changing."""
    undirected: Annotated[
        bool, _switch(Section.GRAPH, "Whether an edge leads both ways.", opposite_flag="--directed")
    ] = False
    start_link: Annotated[tuple[str, ...] | None, _of_the_map(check_link, "COLUMN", "--link")] = None
    start_weight: Annotated[str | None, _of_the_map(check_formula, "FORMULA", "--weight")] = None
    start_back_weight: Annotated[str | None, _of_the_map(check_formula, "FORMULA", "--back-weight")] = None
    max_vertices: Annotated[int, Setting(check_limit, Section.GRAPH, "Refuse a larger graph.", "N")] = MAX_VERTICES
    max_edges: Annotated[int, Setting(check_limit, Section.GRAPH, "Refuse a larger graph or prediction.", "N")] = (
        MAX_EDGES
    )

    # What rows say
    link: Annotated[
        tuple[str, ...] | None,
        _of_rows(
            check_link,
            "COLUMN",
            "The column of a link's id, or several, as in u,v,key. Implies --changing.",
            restart=Restart.MUST_STAY,
            compared_by=lambda columns: len(columns or ()),  # Their names may change.
            why_not_later="knows its edges by their ends, and has no ids for --link to find",
        ),
    ] = None
    weight: Annotated[
        str | None,
        _of_rows(check_formula, "FORMULA", "The weight, as in 'length / speed'. A name may be the map's column."),
    ] = None
    back_weight: Annotated[
        str | None, _of_rows(check_formula, "FORMULA", "The weight from head to tail; inf is one-way.")
    ] = None
    op_column: Annotated[
        str | None, _of_rows(None, "NAME", "The only column that can mark a deletion; none for no column.")
    ] = None
    time: Annotated[
        str | None,
        Setting(
            None,
            Section.ROWS,
            "When a row was read: a number or an ISO 8601 date. On Kafka, @record is the record's timestamp.",
            "COLUMN",
        ),
    ] = None

    # Time. Each of these is a span.
    expire_after: Annotated[
        Span | None,
        _of_rows(
            check_span,
            "SPAN",
            "So long after its latest row, such as 15m or 30d, a link is as the map has it. Implies --changing.",
            Section.TIME,
            restart=Restart.MUST_STAY,
            compared_by=lambda span: span and span.length,
            why_not_later="does not keep its map apart from later rows, so it cannot tell what would expire",
        ),
    ] = None
    tick: Annotated[
        Span | None,
        Setting(
            check_span,
            Section.TIME,
            "Apply the rows of each such interval together; with 0, those of one time.",
            "SPAN",
            keyword_of=KeywordOf.HISTORY,
        ),
    ] = None
    max_time_jump: Annotated[
        Span | None,
        _of_rows(
            check_span,
            "SPAN",
            "A row further ahead of the clock is a bad one.  "
            "[default: 10 years for dates; for numbers, 10 times the clock and at least 1e9]",
            Section.TIME,
        ),
    ] = None

    # Speed
    fallback: Annotated[
        bool, _switch(Section.SPEED, "Leave the prediction aside while it does not pay.", Restart.MAY_CHANGE)
    ] = True
    warm_start: Annotated[bool, Setting(keyword_of=KeywordOf.NONE, in_snapshots=False)] = True
    """False where batches are coalesced and so large that solving the prediction could save nothing."""

    def __post_init__(self) -> None:
        values = vars(self)  # The class is frozen.
        sources = tuple(map(check_source, self.sources))
        values["sources"] = sources if self.each else distinct(sources)
        for name, setting in SETTINGS.items():
            if setting.check and values[name] is not DEFAULTS[name]:
                values[name] = setting.check(values[name], name)
        values["changing"] = is_changing(values)
        if self.start_link and len(self.start_link) != len(self.link or ()):
            raise ValueError("start_link needs link, with as many columns")
        if not self.sources and not self.each:
            raise ValueError("at least one source is needed")
        if self.engine == "tree" and self.epsilon == 0:
            raise ValueError("the tree engine needs an epsilon above 0; for exact distances use the exact engine")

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

    @property
    def is_timed(self) -> bool:
        """Whether deltas have a time even before a row has had one."""
        return bool(self.time or self.expire_after)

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


SETTINGS: dict[str, Setting] = {each.name: each.type.__metadata__[0] for each in fields(Spec)}  # type: ignore[union-attr]
TYPES: dict[str, Any] = {each.name: each.type.__origin__ for each in fields(Spec)}  # type: ignore[union-attr]
DEFAULTS: dict[str, Any] = {each.name: each.default for each in fields(Spec)}
SPANS = tuple(name for name, setting in SETTINGS.items() if setting.check is check_span)
"""The settings that are lengths of time, and so mean nothing without times."""


def is_changing(settings: Mapping[str, Any]) -> bool:
    return bool(settings["changing"] or settings.get("link") or settings.get("expire_after") is not None)


def check_keywords(settings: Mapping[str, Any], caller: KeywordOf) -> None:
    if unknown := [name for name in settings if name not in SETTINGS or caller not in SETTINGS[name].keyword_of]:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")


def spec_from(source: Any, epsilon: float, engine: str, settings: Mapping[str, Any], **own: Any) -> Spec:
    """From the arguments of one of the live classes. `own` are those that only this class has."""
    check_keywords(settings, KeywordOf.LIVE)
    return Spec(as_sources(source), epsilon, engine, **settings, **own)
