import math
import subprocess
import sys
import threading
from decimal import Decimal
from itertools import chain, count

import numpy as np
import pytest

from stream_sssp import Delta, EdgeError, ShortestPaths, TooLargeError, read_edges
from tests import oracle, strategies
from tests.model import Model

ENGINES = ["lookahead", "tree", "exact"]


@pytest.mark.parametrize("engine", ENGINES)
def test_the_basics(engine):
    paths = ShortestPaths("depot", prediction=[("depot", "a", 3.0), ("a", "never", 1)], engine=engine)
    assert (paths.distances(), paths.path("depot"), paths.stats.events) == ({"depot": 0.0}, ["depot"], 0)
    assert paths.insert("depot", "a", 3.0) == [Delta(t=1, vertex="a", distance=3.0)]
    assert paths.insert("a", 7) == [Delta(2, 7, 4.0)]
    assert paths.insert("x", "y") == []
    assert paths.path("7") == ["depot", "a", 7]
    for vertex in ("never", "y", "unknown"):
        assert (paths.distance(vertex), paths.path(vertex)) == (math.inf, None)


@pytest.mark.parametrize("engine", ["lookahead", "exact"])
def test_parallel_edges(engine):
    paths = ShortestPaths(0, 0, engine=engine)
    assert list(paths.insert_many([0] * 4, [1] * 4, [110, 100, 120, 100])) == [(1, 1, 110.0), (2, 1, 100.0)]
    assert (paths.stats.events, paths.stats.unchanged, paths.stats.edges) == (4, 2, 1)


def test_an_empty_batch_and_an_absent_source():
    paths = ShortestPaths("nowhere")
    assert len(paths.insert_many([], [], [])) == len(paths.insert_many([1, 2], [2, 3], coalesce=True)) == 0
    assert paths.distances() == {"nowhere": 0.0}


def test_ids_come_back_in_the_type_of_their_first_arrival():
    paths = ShortestPaths("0", prediction=[(0, 7, 1), ("7", "8", 1)])
    paths.insert_many([0, 7, 8, 8, 8], ["7", 8, "007", -(2**63), str(2**63)])
    assert paths.distances() == {"0": 0, "7": 1, 8: 2, "007": 3, -(2**63): 3, str(2**63): 3}
    assert paths.distance(str(-(2**63))) == 3
    assert paths.stats.predicted == 2


@pytest.mark.parametrize(
    ("edge", "cause"),
    [
        ((0, 1, -1), "from 0 to 1e15"),
        ((0, 1, math.nan), "not nan"),
        ((0, 1, math.inf), "not inf"),
        ((0, 1, 1.1e15), "from 0 to 1e15"),
        ((0, 1, 10**400), "far outside"),
        ((0, 1, True), "not bool"),
        ((0, 1, np.True_), "not bool"),
        ((0, 1, np.timedelta64(3, "s")), "not timedelta64"),
        ((0, 1, Decimal("sNaN")), "not nan"),
        ((0, 1, "3"), "not str"),
        ((0, 1, None), "not null"),
        ((0, 1.0, 1), "not float"),
        ((True, 1, 1), "not bool"),
        ((0, b"a", 1), "not bytes"),
        ((0, 2**63, 1), "64 bits"),
        ((0, "é" * 513, 1), "1,026 bytes"),
        ((0, "\ud800", 1), "Unicode"),
    ],
)
def test_a_refused_edge_changes_nothing(edge, cause):
    paths = ShortestPaths(0)
    before = paths.stats
    with pytest.raises(EdgeError, match=cause):
        paths.insert(*edge)
    with pytest.raises(EdgeError, match=f"row 1: .*{cause}") as refusal:
        paths.insert_many(*zip((0, 5, 1), edge, strict=True))
    assert refusal.value.row == 1
    assert paths.stats == before
    assert paths.insert(0, "5") == [(1, "5", 1.0)]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ((np.array([0.0]), np.array([1]), None), "row 0: .*not float"),
        ((np.array([0, 0]), np.array([1, 2**63], np.uint64), None), "row 1: .*64 bits"),
        ((np.array([0, 0]), np.array([1, 2]), np.array([1, np.nan])), "row 1: .*nan"),
        ((np.array([0]), np.array([1]), np.array([True])), "row 0: .*bool"),
        ((np.array([0]), np.array([1]), np.ma.array([1.0], mask=[True])), "masked"),
        ((np.zeros((2, 2), int), [1, 2], None), "one dimension"),
        (([0], [1, 2], [1]), "differ in length"),
        (("ab", "cd", None), "not str"),
        (({0, 1}, {2, 3}, None), "not set"),
    ],
)
def test_bad_arrays(columns, cause):
    with pytest.raises(EdgeError, match=cause):
        ShortestPaths(0).insert_many(*columns)


def test_arrays_of_any_layout():
    table = np.array([[0, 1, 5], [1, 2, 6]], ">i2")
    deltas = ShortestPaths(np.int8(0)).insert_many(*table.T)
    assert (deltas.t.tolist(), deltas.vertex.tolist(), deltas.distance.tolist()) == ([1, 2], [1, 2], [5, 11])
    assert list(ShortestPaths("a").insert_many(np.array(["a"]), np.array(["b"]))) == [(1, "b", 1.0)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"epsilon": -1}, "epsilon"),
        ({"epsilon": math.nan}, "epsilon"),
        ({"engine": "fast"}, "one of lookahead, tree, exact"),
        ({"engine": "tree", "epsilon": 0}, "above 0"),
        ({"source": 1.5}, "bad source"),
        ({"prediction": [(0, 1, 1), (0, 1, -1)]}, "prediction: row 1"),
        ({"prediction": [(0, 1)] * 3, "max_edges": 2}, "prediction has 3 edges"),
        ({"prediction": {(0, 1): 3}}, "prediction: expected .* not dict"),
        ({"prediction": 5}, "prediction: expected .* not int"),
        ({"max_edges": None}, "max_edges must be an integer"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ShortestPaths(**{"source": 0} | arguments)


def test_a_tuple_with_an_array_is_columns():
    paths = ShortestPaths(0, prediction=(np.array([0, 1, 2]), np.array([1, 2, 3]), [5, 5, 5]))
    assert paths.insert(0, 1, Decimal("5")) == [(1, 1, 5.0)]
    paths.insert(1, 2, 5)
    assert paths.stats.predicted == 2


def test_size_limits_count_only_what_is_new():
    paths = ShortestPaths(0, max_vertices=3, max_edges=3)
    paths.insert_many([0, 1, 0, 9], [1, 2, "1", 9], [5, 5, 4, 1])
    with pytest.raises(TooLargeError, match=r"row 1: .*3 vertices"):
        paths.insert_many([0, 2], [2, 3])
    paths.insert(2, 0)
    with pytest.raises(TooLargeError, match="3 edges") as refusal:
        paths.insert(0, 2)
    assert not isinstance(refusal.value, EdgeError)
    assert paths.insert(0, 1, 1) == [(6, 1, 1.0), (6, 2, 6.0)]


def test_a_hub_keeps_one_edge_per_neighbour():
    rng = np.random.default_rng(0)
    heads, weights = rng.integers(1, 3000, 30_000), rng.uniform(1, 100, 30_000)
    paths = ShortestPaths(0, 0, prediction=[(0, head, 1) for head in range(1, 50)], fallback=False)
    paths.insert_many(np.zeros_like(heads), heads, weights)
    assert paths.stats.edges == len(set(heads))
    assert paths.distances() == oracle.distances(zip([0] * len(heads), heads, weights, strict=True), 0)


def test_threads_take_turns():
    """Each call is long and releases the GIL. Together, the calls must look like one sequence of whole calls."""
    stream, barrier, calls = strategies.corridor(1, 4000), threading.Barrier(4), []
    paths = ShortestPaths(0, engine="exact", edges=stream[:4000])
    model = Model(edges=stream[:4000], changing=False)
    model.follow([], [{"t": 0, "vertex": vertex, "distance": d} for vertex, d in paths.distances().items() if vertex])

    marks = count(1)

    def work(own):
        for start in range(0, len(own), 50):
            barrier.wait(60)
            batch = [*own[start : start + 50], (0, -next(marks), 1.0)]  # Its delta tells when the call came.
            calls.append((list(paths.insert_many(*zip(*batch, strict=True))), batch))

    threads = [threading.Thread(target=work, args=[stream[4000 + at :: 4]]) for at in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    calls.sort()
    assert all(len({(delta.t - 1) // 51 for delta in deltas}) == 1 for deltas, _ in calls)
    model.follow(chain(*(rows for _, rows in calls)), chain(*(deltas for deltas, _ in calls)), every=None)
    assert (len(calls), paths.stats.events, paths.distances()) == (160, 160 * 51, model.distances())


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("edges", "answers", "source"),
    [
        ("dir-input.e", "dir-output", 1),
        ("undir-input.e", "undir-output", 1),
        ("example-directed.e", "example-directed-SSSP", 1),
        ("example-undirected.e", "example-undirected-SSSP", 2),
    ],
)
def test_published_ldbc_answers(public_data, engine, edges, answers, source):
    file = public_data / "ldbc-sssp" / edges
    epsilon = 1e-9 if engine == "tree" else 0
    paths = ShortestPaths(source, epsilon, file, engine, undirected="undir" in edges)
    paths.insert_many(*read_edges(file))
    published = [line.split() for line in (public_data / "ldbc-sssp" / answers).read_text().splitlines()]
    assert published
    for vertex, distance in published:
        assert paths.distance(vertex) == pytest.approx(float(distance))


def test_importing_the_package_loads_no_kafka_or_http_code():
    code = "import stream_sssp, sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "stream_sssp._engine.live.engine" in loaded
    assert not {"aiokafka", "aiohttp", "prometheus_client", "click"} & set(loaded)
