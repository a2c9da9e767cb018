# mypy: disable-error-code="no-any-return, untyped-decorator"
"""Lets an engine go on from the deltas that another one published for the same graph.

Each path must then lead over published vertices, to the source that was named, and by the route that was announced. So
only those ways are searched, and the labels are distrusted wherever that may have left them too high.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, nextafter
from cython.cimports.stream_sssp._engine.live.engine import Engine
from cython.cimports.stream_sssp._engine.repair.hubs import Span
from cython.cimports.stream_sssp._engine.repair.labels import arcs_of
from cython.cimports.stream_sssp._engine.repair.nearest import Origin
from cython.cimports.stream_sssp._engine.repair.states import DISTRUST, PREDICTING
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import put
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Label
from cython.cimports.stream_sssp._engine.structures.label_table import PAGED, claim, label_of, next_held
from cython.cimports.stream_sssp._native import doubles, ints
from numpy.typing import NDArray

from stream_sssp._engine.arrays import Indexes, NumberedDeltas
from stream_sssp._errors import FormatError

Blocked = cython.struct(arc=cython.pointer[Arc], weight=cython.double)
# Which arcs a search may take: any; or into a vertex that has had a delta, only those that agree with it. Those are
# checked out of the vertices that have had one too, or out of all.
_ANY_ARCS, _ANNOUNCED_ARCS, _ANNOUNCED_ARCS_FROM_ALL = range(3)


def adopt(engine: Engine, deltas: NumberedDeltas, are_all: bool) -> None:
    """Of a vertex's deltas, the last counts. Unless they `are_all`, only the targets' do, and the rest are solved.

    With `nearest`, the deltas of other vertices than targets say only which source each belongs to.
    """
    engine.grow(engine.graph.vertices)
    _note_sources(engine, deltas)
    deltas = deltas if are_all else deltas.take(_are_targets(engine, deltas.vertices))
    _note_routes(engine, deltas)
    # The search keeps to the sources and routes that were announced. Release 1.1 could store a vertex without its
    # ancestors, or with another source than its tree's, and 1.2 stored only the targets' sources. For such a state the
    # search is widened step by step, and the next event publishes what has changed.
    if _tells_distances_only(engine) or (not are_all and engine.nearest is None and engine.routes is None):
        searches = [(False, _ANY_ARCS)]
    elif are_all:
        searches = [(True, _ANNOUNCED_ARCS), (False, _ANNOUNCED_ARCS), (False, _ANY_ARCS)]
    else:
        searches = [(False, _ANNOUNCED_ARCS_FROM_ALL), (False, _ANY_ARCS)]
        if engine.table.layout == PAGED:  # Only the arcs out of the pages that it holds can be blocked.
            _solve_within(engine, deltas, False, _ANY_ARCS)
    for bars_vertices, arcs in searches:
        if _solve_within(engine, deltas, bars_vertices, arcs):
            break
    else:
        raise FormatError("the stored distances do not fit the stored edges")
    _finish(engine, are_all)
    if not _tells_distances_only(engine) or engine.labels.stretch > 1 or engine.state.mode == PREDICTING:
        engine.state.step(DISTRUST)


@cython.cfunc
def _tells_distances_only(engine: Engine) -> cython.bint:
    """Whether its deltas are distances and no more, for every vertex that has a path."""
    return engine.nearest is None and engine.routes is None and engine.table.unreached == INFINITY


def _are_targets(engine: Engine, vertices: Indexes) -> NDArray[np.bool_]:
    flags: NDArray[np.bool_] = engine.store.target_flags
    return (vertices < len(flags)) & flags[np.minimum(vertices, len(flags) - 1)]


def _note_sources(engine: Engine, deltas: NumberedDeltas) -> None:
    count: cython.Py_ssize_t = len(deltas.vertices)
    vertices, distances = ints(deltas.vertices, count), doubles(deltas.distances, count)
    row: cython.Py_ssize_t
    vertex: cython.int
    if engine.nearest is not None:
        sources = ints(deltas.sources, count)
        for vertex in range(engine.table.vertices):
            engine.nearest.origins[vertex] = Origin(-1, -1)
        for row in range(count):
            engine.nearest.origins[vertices[row]].named = sources[row] if distances[row] < INFINITY else -1
        for vertex in engine.labels.sources.members[: engine.labels.sources.size]:
            engine.nearest.origins[vertex] = Origin(vertex, vertex)


def _note_routes(engine: Engine, deltas: NumberedDeltas) -> None:
    count: cython.Py_ssize_t = len(deltas.vertices)
    vertices, distances = ints(deltas.vertices, count), doubles(deltas.distances, count)
    row: cython.Py_ssize_t
    if engine.routes is not None:
        engine.routes.announced.fill(-1)
    if engine.routes is not None and "via" in deltas.details:
        via = ints(deltas.details["via"], count)
        links: cython.p_int = ints(deltas.details["link"], count) if "link" in deltas.details else cython.NULL
        for row in range(count):
            has_route: cython.bint = distances[row] < INFINITY and via[row] >= 0
            claim(engine.routes.announced, vertices[row])[0] = Label(
                links[row] if has_route and links != cython.NULL else -1, 0, via[row] if has_route else -1
            )


def _solve_within(engine: Engine, deltas: NumberedDeltas, bars_vertices: cython.bint, allowed_arcs: int) -> bool:
    """No true distance is above a published one, which spares the queue much. Returns whether all got a path."""
    count: cython.Py_ssize_t = len(deltas.vertices)
    vertices, distances = ints(deltas.vertices, count), doubles(deltas.distances, count)
    unpublished: cython.double = 0 if bars_vertices else engine.table.unreached
    store: Buffer = Buffer()
    blocked: cython.Py_ssize_t = 0
    blocks_arcs: cython.bint = allowed_arcs != _ANY_ARCS
    from_all: cython.bint = allowed_arcs == _ANNOUNCED_ARCS_FROM_ALL
    is_whole: cython.bint = True
    row: cython.Py_ssize_t
    vertex: cython.int
    with cython.nogil:
        engine.table.fill(unpublished)
        for row in range(count):
            limit: cython.double = min(nextafter(distances[row], INFINITY), engine.table.unreached)
            claim(engine.table, vertices[row])[0] = Label(
                limit if distances[row] < INFINITY else unpublished, distances[row], -1
            )
        for vertex in engine.labels.sources.members[: engine.labels.sources.size]:
            claim(engine.table, vertex)[0] = Label(0, 0, -1)
        try:
            if blocks_arcs and (engine.nearest is not None or engine.routes is not None):
                _block(engine, from_all, store, cython.address(blocked))
            engine.labels.solve_from_sources(1)
        finally:
            arcs = cython.cast(cython.pointer[Blocked], store.data)
            for row in range(blocked):
                arcs[row].arc.weight = arcs[row].weight
        engine.table.unbar()
        vertex = next_held(engine.table, 0)
        while vertex < engine.table.vertices:
            label: cython.pointer[Label] = label_of(engine.table, vertex)
            is_whole &= label.parent >= 0 or label.published == INFINITY or label.published == 0
            vertex = next_held(engine.table, vertex + 1)
        for vertex in engine.labels.sources.members[: engine.labels.sources.size]:
            label_of(engine.table, vertex).value = 0
        for row in range(count):  # A vertex that is published at 0 is a source, or has a path too.
            label = label_of(engine.table, vertices[row])
            is_whole &= label.published > 0 or label.value == 0
    return is_whole


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def _block(
    engine: Engine, from_all: cython.bint, store: Buffer, count: cython.pointer[cython.Py_ssize_t]
) -> cython.int:
    """Make infinite the arcs between two sources' vertices, and those that are not their heads' routes."""
    arc: cython.pointer[Arc]
    vertex: cython.int = next_held(engine.table, 0)
    while vertex < engine.table.vertices:
        arcs: Span = arcs_of(engine.graph, vertex)
        for arc in arcs.arcs[: arcs.size if from_all or label_of(engine.table, vertex).published < INFINITY else 0]:
            is_wrong: cython.bint = False
            if engine.nearest is not None:
                is_wrong = engine.nearest.origins[arc.head].named not in (-1, engine.nearest.origins[vertex].named)
            if engine.routes is not None:
                is_wrong |= label_of(engine.routes.announced, arc.head).parent not in (-1, vertex)
            if is_wrong:
                blocked = cython.cast(cython.pointer[Blocked], store.fit((count[0] + 1) * cython.sizeof(Blocked)))
                blocked[count[0]].arc, blocked[count[0]].weight, arc.weight = arc, arc.weight, INFINITY
                count[0] += 1
        vertex = next_held(engine.table, vertex + 1)
    return 0


@cython.cfunc
def _finish(engine: Engine, are_all: cython.bint) -> cython.int:
    """Find the roots, and give the vertices that are no targets their labels as their distances."""
    vertex: cython.int
    if engine.nearest is not None:
        for vertex in range(engine.table.vertices):
            put(engine.labels.reparented, vertex)
        engine.nearest.follow_parents()
    engine.labels.reparented.clear()
    vertex = next_held(engine.table, 0)
    while vertex < engine.table.vertices and not are_all:
        label: cython.pointer[Label] = label_of(engine.table, vertex)
        if label.value <= engine.filter.radius and label.parent >= 0:
            _publish_quietly(engine, vertex)
        above: cython.int = label.parent if label.published < INFINITY and label.value > engine.filter.radius else -1
        while above >= 0 and label_of(engine.table, above).published == INFINITY:  # A target just beyond the radius.
            _publish_quietly(engine, above)
            above = label_of(engine.table, above).parent
        vertex = next_held(engine.table, vertex + 1)
    return 0


@cython.cfunc
def _publish_quietly(engine: Engine, vertex: cython.int) -> cython.void:
    if not engine.store.is_target(vertex):
        label_of(engine.table, vertex).published = label_of(engine.table, vertex).value
        if engine.nearest is not None:
            engine.nearest.name(vertex, engine.nearest.origins[vertex].root)
