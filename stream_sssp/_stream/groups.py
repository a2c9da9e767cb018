"""Shares a stream's sources out among its groups, and opens those on all cores."""

from collections.abc import Callable
from functools import partial

import numpy as np

from stream_sssp._engine.arrays import Indexes
from stream_sssp._engine.feeding.group import EngineGroup
from stream_sssp._engine.learned.lookahead import Lookahead
from stream_sssp._engine.learned.tree import Tree
from stream_sssp._engine.live import loading
from stream_sssp._engine.live.engine import Engine
from stream_sssp._engine.live.exact import Exact
from stream_sssp._engine.runtime.threads import cores, side_by_side
from stream_sssp._engine.structures.collectors import DeltaLog
from stream_sssp._engine.structures.graph_store import GraphStore
from stream_sssp._stream.opening import Opened
from stream_sssp._stream.spec import Spec

_ENGINES: dict[str, type[Engine]] = {"exact": Exact, "lookahead": Lookahead, "tree": Tree}
# A store takes as much memory as about eight sources' labels. Beyond a few groups, each gets at least that many.
_FEW_GROUPS, _SOURCES_A_GROUP = 4, 8
# Beside so many sources' labels, the index that rises need is small. It is then built at the start, so that the first
# rise costs only the sources that it concerns.
_SOURCES_FOR_AN_EARLY_INDEX = 64


def open_groups(
    spec: Spec,
    sources: list[int],
    opened: Opened,
    degrees: Indexes,
    set_up: Callable[[GraphStore], None],
    start: Callable[[Engine], None],
) -> list[EngineGroup]:
    """`set_up` gets each store once it is filled, and `start` each engine."""
    count, shares = 1, [sources]
    if len(sources) > 1 and not spec.nearest:
        count = min(cores(), len(sources), max(_FEW_GROUPS, len(sources) // _SOURCES_A_GROUP))
        shares = [own.tolist() for own in np.array_split(np.array(sources, np.int32), count)]
    members = {source: place for place, own in enumerate(shares) for source in own}

    kind, rules = _ENGINES[spec.engine], spec.rules

    def make(store: GraphStore, log: DeltaLog, own: list[int] | None = None) -> Engine:
        return kind(store, own or [], rules, log)

    def open_group(place: int) -> EngineGroup:
        store, log = GraphStore(len(degrees), spec.undirected, not spec.nearest and len(sources) > count), DeltaLog()
        loading.reserve(store, degrees)
        loading.load(store, opened.arcs, opened.replaces)
        if spec.link and opened.tags is not None:
            loading.tag(store, opened.arcs, opened.tags)
        set_up(store)
        if len(shares[place]) >= _SOURCES_FOR_AN_EARLY_INDEX and not spec.nearest and (spec.each or spec.changing):
            store.index_heads()
        engines = list(map(partial(make, store, log), [sources] if spec.nearest else [[own] for own in shares[place]]))
        for engine in engines:
            start(engine)
        return EngineGroup(store, log, engines, make, members, place, count, spec.engine != "exact")

    return side_by_side(open_group, range(count)) if opened.arcs.size else list(map(open_group, range(count)))


def expected_degrees(opened: Opened, vertices: int, undirected: bool) -> Indexes:
    arcs = opened.arcs
    if not arcs.size:
        return np.zeros(vertices, np.int32)
    is_present = (arcs.weights < np.inf) & (arcs.tails >= 0)
    tails, heads = (ends if is_present.all() else ends[is_present] for ends in arcs[:2])
    return np.bincount(np.r_[tails, heads] if undirected else tails, minlength=vertices).astype(np.int32)
