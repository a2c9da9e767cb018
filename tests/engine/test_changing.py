"""Every engine keeps the guarantee, and has a valid path, through any mix of falls, rises and deletions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sssp import EdgeError, ShortestPaths, TooLargeError
from tests import strategies
from tests.internals.engines import make_elastic, slots_held
from tests.library import Checked
from tests.model import Model

INF = math.inf
ENGINES = {
    "exact": {"engine": "exact"},
    "lookahead": {},
    "elastic": {"elastic": True},
    "elastic, never falling back": {"elastic": True, "fallback": False},
    "tree": {"engine": "tree"},
    "tree, never falling back": {"engine": "tree", "fallback": False},
}

vertices = st.integers(0, 6)
# Play rounds to a whole step among the least doubles, so those are left to the exact engines' tests.
weights = strategies.weights.filter(lambda weight: not 0 < weight < 1e-305)
edges = st.tuples(vertices, vertices, weights)
changes = st.tuples(vertices, vertices, weights | st.just(INF))


def many(name, rows):
    return st.tuples(
        st.just(name),
        st.lists(rows, min_size=1, max_size=12).map(lambda own: list(zip(*own, strict=True))),
        st.fixed_dictionaries({"coalesce": st.booleans()}),
    )


def single(name, arguments):
    return st.tuples(st.just(name), arguments, st.just({}))


calls = st.lists(
    st.one_of(
        single("insert", edges),
        single("set_weight", changes),
        single("delete", st.tuples(vertices, vertices)),
        many("insert_many", edges),
        many("update_many", changes),
    ),
    max_size=25,
)


def play(data, settings, **question):
    made, start = data.draw(calls), data.draw(st.none() | st.lists(edges, max_size=25))
    events = [
        row
        for name, rows, _ in made
        for row in (zip(*rows, strict=True) if "many" in name else [rows])
        if len(row) == 3
    ]
    prediction = data.draw(st.sampled_from([None, events, events[::-1]]))
    epsilon = data.draw(strategies.epsilons if settings.get("engine") == "tree" else strategies.epsilons | st.just(0))
    undirected = data.draw(st.booleans())
    checked = Checked(
        epsilon=epsilon, edges=start, prediction=prediction, undirected=undirected, **settings, **question
    )
    copied_at = data.draw(st.integers(0, 40))
    for at, (name, arguments, options) in enumerate(made):
        checked.call(name, *arguments, **options)
        if at == copied_at:
            checked.copy()
    assert checked.paths.stats.predicted + checked.paths.stats.unpredicted == checked.model.t


@pytest.mark.parametrize("engine", ENGINES)
@given(data=st.data())
def test_any_mix_of_calls(engine, data):
    play(data, ENGINES[engine])


@pytest.mark.parametrize("engine", ENGINES)
@given(
    data=st.data(),
    sources=st.sampled_from([None, [0], [0, 1], [5, 0, 3]]),
    reverse=st.booleans(),
    radius=st.sampled_from([None, 0, 3, 10, 105, 1e14]),
)
def test_any_mix_of_questions(engine, data, sources, reverse, radius):
    play(data, ENGINES[engine], source=sources or 0, nearest=bool(sources), reverse=reverse, max_distance=radius)


SHAPES = {
    "a zero-weight cycle loses its way in": (
        [(0, 1, 1), (1, 2, 0), (2, 3, 0), (3, 1, 0), (0, 3, 5)],
        [(0, 1, INF), (0, 3, 7), (0, 3, INF), (0, 2, 0)],
    ),
    "a cycle is cut off": ([(0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 1, 1)], [(0, 1, INF), (2, 3, 0.5), (0, 2, 1)]),
    "the source's own edges": ([(0, 1, 1), (1, 0, 0), (1, 2, 1)], [(1, 0, 9), (1, 0, INF), (0, 1, INF), (0, 0, INF)]),
    "deleted and added again": (
        [(0, 1, 4), (1, 2, 1)],
        [(0, 1, INF), (0, 1, 4), (1, 2, INF), (1, 2, 1.01), (0, 1, INF)],
    ),
    "a rise to 1e15": ([(0, 1, 1), (1, 2, 1e-9), (2, 1, 1e-9), (0, 3, 1e15), (3, 2, 1)], [(0, 1, 1e15), (0, 1, 1)]),
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_shapes(shape, engine):
    start, events = SHAPES[shape]
    for undirected in (False, True):
        for epsilon in (0.1, 1e-9 if "tree" in engine else 0):
            for size in (1, 2, len(events)):
                checked = Checked(0, epsilon, start, undirected=undirected, prediction=events, **ENGINES[engine])
                for at in range(0, len(events), size):
                    checked.call("update_many", *zip(*events[at : at + size], strict=True), coalesce=True)


@pytest.mark.parametrize("engine", ["exact", "elastic"])
@pytest.mark.parametrize("size", [1, 40])
@pytest.mark.parametrize(
    "question",
    [{}, {"source": [0, 27, 63], "nearest": True, "max_distance": 250}, {"reverse": True, "max_distance": 120}],
    ids=["one", "nearest", "reverse"],
)
def test_traffic_in_a_town(question, size, engine):
    streets, events = strategies.traffic(1, 600)
    checked = Checked(edges=streets, **question, **ENGINES[engine])
    for at in range(0, len(events), size):
        checked.call("update_many", *zip(*events[at : at + size], strict=True), coalesce=True)


@pytest.mark.parametrize("engine", ["exact", "elastic"])
@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("question", [{}, {"source": [0, 1], "nearest": True, "max_distance": 9}], ids=["one", "two"])
def test_changes_around_hubs(question, undirected, engine):
    rng, spokes, hubs = np.random.default_rng(1), range(1, 190), [200, 201]
    start = [(0, at, rng.uniform(1, 3)) for at in spokes] + [(200, 300, 1), (201, 200, 0.1)]
    start += [(at, hub, rng.uniform(5, 9)) for at in spokes for hub in hubs]
    checked = Checked(edges=start, undirected=undirected, **ENGINES[engine], **question)
    for _ in range(200):
        hub, spoke = hubs[rng.integers(2)], int(rng.choice(spokes))
        parent = checked.paths.parents().get(hub, 0)
        events = [
            (parent, hub, INF),
            (0, spoke, rng.uniform(0, 4)),
            (spoke, hub, rng.uniform(4, 9)),
            (200, 300, INF),
            (hub, spoke, rng.choice([0.1, 5, INF])),
            (parent, hub, rng.choice([5, 6, 7])),
            (0, spoke, INF),
            (0, hub, rng.choice([0.5, 4, INF])),
        ]
        checked.call("set_weight", *events[rng.choice(8, p=[0.2, 0.15, 0.15, 0.05, 0.1, 0.15, 0.1, 0.1])])


@pytest.mark.parametrize("engine", ["exact", "lookahead", "elastic"])
@pytest.mark.parametrize(
    "question", [{}, {"source": [0, 9], "nearest": True}, {"max_distance": 100}, {"max_distance": 91.5}], ids=str
)
def test_a_wobbling_weight_soon_causes_no_deltas(question, engine):
    paths = ShortestPaths(**{"source": 0} | question, engine="exact" if engine == "exact" else "lookahead")
    if engine == "elastic":
        make_elastic(paths)
    paths.insert_many([0, 1, 2, 9], [1, 2, 3, 2], [100, 0.01, 0.01, 100.5])
    rng = np.random.default_rng(1)
    counts = [len(paths.update_many([0] * 300, [1] * 300, rng.uniform(99.5, 101.5, 300))) for _ in range(5)]
    assert counts[1:] == [0] * 4


def test_a_vertex_lifted_beyond_the_radius_comes_back_by_its_detour():
    checked = Checked([0, 9], edges=[(0, 1, 50), (1, 2, 20), (0, 2, 90), (9, 8, 1)], nearest=True, max_distance=100)
    checked.call("set_weight", 9, 8, 2)
    checked.call("update_many", [0, 1], [1, 2], [INF, 70], coalesce=True)
    assert checked.paths.path(2) == [0, 2]


def test_the_nearest_source_at_a_huge_epsilon():
    checked = Checked([0, 9], 20, [(0, 1, 1), (1, 2, 29), (9, 2, 1000), (5, 6, 1)], nearest=True)
    for event in [(5, 6, 2), (1, 2, 4.5), (0, 1, 0.2), (1, 2, 0.76)]:
        checked.call("set_weight", *event)


def test_a_small_graph_keeps_exact_values_and_counts_its_changes():
    paths = ShortestPaths("depot", edges=[("depot", "a", 5), ("depot", "a", 3), ("a", "b", 4)])
    assert (paths.stats.events, paths.stats.deltas, paths.distances()) == (0, 0, {"depot": 0, "a": 3, "b": 7})
    assert paths.insert("depot", "a", 9) == []
    assert sorted(paths.set_weight("depot", "a", 9)) == [(2, "a", 9), (2, "b", 13)]
    assert paths.delete("a", "b") == [(3, "b", INF)]
    assert paths.delete("a", "b") == paths.delete("x", "y") == []
    stats = paths.stats
    assert (stats.unchanged, stats.ignored_rises, stats.rises, stats.deletions, stats.cut_offs) == (3, 1, 1, 1, 1)
    assert (stats.events, stats.vertices, stats.edges) == (5, 2, 1)


@pytest.mark.parametrize("weight", [-1, -INF, math.nan, 2e15, None, "3"])
def test_a_refused_change_changes_nothing(weight):
    paths = ShortestPaths(0, edges=[(0, 1, 1)])
    with pytest.raises(EdgeError):
        paths.set_weight(0, 1, weight)
    with pytest.raises(EdgeError, match="row 1"):
        paths.update_many([0, 0], [1, 1], np.array([INF, weight]) if isinstance(weight, int | float) else [INF, weight])
    assert (paths.stats.events, paths.distance(1)) == (0, 1)


def test_limits_count_what_is_present():
    paths = ShortestPaths(0, max_vertices=3, max_edges=2, edges=[(0, 1, 1)])
    for vertex in range(2, 30, 2):
        paths.update_many([1] * 4, [vertex, vertex, vertex + 1, vertex + 1], [1, INF, 1, INF])
    with pytest.raises(TooLargeError, match=r"row 3: .*3 vertices"):
        paths.update_many([1, 1, 1, 0], [2, 2, 3, 4], [1, INF, 1, 1])
    with pytest.raises(TooLargeError, match="the starting graph has 2 edges"):
        ShortestPaths(0, max_edges=1, edges=[(0, 1), (1, 2), (1, 2)])


@pytest.mark.parametrize("names", [int, "v{}".format], ids=["integers", "strings"])
@pytest.mark.parametrize(
    "question", [{}, {"prediction": [(0, "never", 1)], "nearest": True, "undirected": True}], ids=["plain", "rich"]
)
def test_departed_vertices_give_their_memory_back(question, names):
    paths = ShortestPaths(0, **question)
    model = Model(nearest="nearest" in question, undirected="undirected" in question)
    for lap in range(1, 200):
        old, new = ([names(500 * own + at) for at in range(500)] for own in (lap - 1, lap))
        columns = [0] * 1000, new + old, [lap] * 500 + [INF] * 500
        model.follow(zip(*columns, strict=True), paths.update_many(*columns, coalesce=lap % 2), every=None)
        assert model.distances() == paths.distances() == {0: 0} | dict.fromkeys(new, lap)
        held = slots_held(paths)
        assert held["vertices"] < 10_000 and held["arcs"] < 30_000
    assert (paths.stats.events, paths.stats.vertices, paths.stats.cut_offs) == (199_000, 501, 99_000)


@pytest.mark.parametrize("weight", [4, math.inf])
@pytest.mark.parametrize("hubs", ["AB", "BA"])
def test_a_hub_that_keeps_its_label_stays_a_way_into_another_hub(hubs, weight):
    edges = [("s", "x", 1), ("s", "y", 1.5), *(("x", hub, 1) for hub in hubs), ("y", "A", 1), ("A", "B", 0.5)]
    for spoke in range(200):
        edges += [("s", spoke, 5), *((spoke, hub, 100) for hub in hubs), *((hub, f"{hub}{spoke}", 1) for hub in hubs)]
    checked = Checked("s", 0, edges)
    checked.call("set_weight", "s", "y", 1)
    checked.call("set_weight", "s", "x", weight)
