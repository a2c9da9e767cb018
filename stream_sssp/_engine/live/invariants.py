"""Checks all that an engine relies on between two events. It costs a pass over the graph, and is meant for tests."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.live.engine import Engine
from cython.cimports.stream_sssp._engine.repair.hubs import Span
from cython.cimports.stream_sssp._engine.repair.labels import arcs_of
from cython.cimports.stream_sssp._engine.repair.states import ADOPTED, PREDICTING, SETTLED, is_two_sided
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Label
from cython.cimports.stream_sssp._engine.structures.label_table import label_of

_ROUNDING = cython.declare(cython.double, 1 + 1e-12)


def check(engine: Engine) -> None:
    """Raises an `AssertionError` that names the first broken invariant and its vertex."""
    _require(
        engine.state.phase in (SETTLED, ADOPTED) and not engine.store.pending_count, "it is between two events", -1
    )
    _require(engine.store.has_risen or not is_two_sided(engine.state), "only a rise makes it two-sided", -1)
    _require(engine.labels.stretch == engine.stretch_in(engine.state.mode), "the stretch is the mode's", -1)
    if engine.prepare_paths():
        engine.report()
    scratch = engine.store.unreviewed.size + engine.store.walked.size + engine.store.reparented.size
    _require(not scratch and not engine.labels.heap.size, "no work is left over", -1)
    sources = set(engine.sources())
    vertex: cython.int
    for vertex in range(engine.table.vertices):
        _check_path(engine, vertex, sources)
        if engine.state.phase == SETTLED:
            _check_rule_1(engine, vertex)
            _check_band(engine, vertex)


def _require(holds: cython.bint, invariant: str, vertex: cython.int) -> None:
    if not holds:
        raise AssertionError(f"broken{f' at vertex {vertex}' if vertex >= 0 else ''}: {invariant}")


def _check_path(engine: Engine, vertex: cython.int, sources: set[int]) -> None:
    label: cython.pointer[Label] = label_of(engine.table, vertex)
    root: cython.int = -1 if engine.nearest is None else engine.nearest.origins[vertex].root
    named: cython.int = -1 if engine.nearest is None else engine.nearest.origins[vertex].named
    is_published: cython.bint = label.published < INFINITY
    # Adopted deltas that were those of targets alone need not have fixed the tree.
    is_fixed: cython.bint = engine.state.phase == SETTLED or engine.store.targets == cython.NULL
    _require(not is_fixed or named == (root if is_published else -1), "a delta names the root of its tree", vertex)
    if engine.routes is not None and is_published and is_fixed:
        _require(label_of(engine.routes.announced, vertex).parent == label.parent, "its route was announced", vertex)
    if vertex in sources:
        _require(label.value == label.published == 0 and label.parent < 0, "a source is at 0", vertex)
        _require(engine.nearest is None or root == vertex, "a source is its own root", vertex)
    elif label.parent < 0:
        _require(label.value >= engine.table.unreached and not is_published, "without a parent, no distance", vertex)
    else:
        parent: cython.pointer[Label] = label_of(engine.table, label.parent)
        arc: cython.pointer[Arc] = engine.graph.find(label.parent, vertex)
        _require(arc != cython.NULL and parent.value + arc.weight <= label.value * _ROUNDING, "rule 2", vertex)
        _require(label.value <= label.published * _ROUNDING, "no distance is below its label", vertex)
        _require(
            not (is_published and is_fixed) or parent.published < INFINITY,
            "a published vertex's parent is published",
            vertex,
        )
        _require(root == -1 or root == engine.nearest.origins[label.parent].root, "a tree has one root", vertex)


def _check_rule_1(engine: Engine, vertex: cython.int) -> None:
    arcs: Span = arcs_of(engine.graph, vertex)
    arc: cython.pointer[Arc]
    if not engine.is_dead(vertex):
        for arc in arcs.arcs[: arcs.size]:
            allowed: cython.double = label_of(engine.table, vertex).value + engine.labels.stretch * arc.weight
            _require(label_of(engine.table, arc.head).value <= allowed * _ROUNDING, "rule 1", arc.head)


def _check_band(engine: Engine, vertex: cython.int) -> None:
    """While predicting, a lower bound on the true distance may stand in for the label, so the whole bound is free."""
    label: cython.pointer[Label] = label_of(engine.table, vertex)
    band: cython.double = engine.filter.bound if engine.state.mode == PREDICTING else engine.filter.band
    if label.published < INFINITY:
        _require(label.published <= band * label.value * _ROUNDING, "a distance lies in its band", vertex)
    else:
        is_outside: cython.bint = label.value > engine.filter.entry or label.value >= engine.table.unreached
        _require(is_outside, "a vertex within the radius is published", vertex)
