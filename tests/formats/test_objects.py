"""Data frames, NetworkX graphs and SciPy matrices, in and out."""

import subprocess
import sys
from collections import namedtuple
from math import inf

import networkx
import numpy as np
import pandas
import polars
import pyarrow
import pytest
from scipy import sparse

from stream_sssp import AllPairs, AllPairsHistory, DecrementalPaths, EdgeError, History, LocalPipeline, ShortestPaths

COLUMNS = {"note": ["a", "b"], "Length (m)": [2.5, 6.0], "target": [1, 3], "source": [0, 1]}
ROWS = [(0, 1, 2.5), (1, 3, 6.0)]
DISTANCES = {0: 0, 1: 2.5, 3: 8.5}
FRAMES = {"pandas": pandas.DataFrame, "polars": polars.DataFrame, "arrow": pyarrow.table}


def graph(kind=networkx.DiGraph):
    made = kind()
    made.add_weighted_edges_from(ROWS)
    return made


OBJECTS = {
    **{name: lambda make=make: make(COLUMNS) for name, make in FRAMES.items()},
    "pandas, unnamed": lambda: pandas.DataFrame(ROWS),
    "pandas, ends in the index": lambda: pandas.DataFrame(COLUMNS).set_index(["source", "target"]),
    "pandas, float ids": lambda: pandas.DataFrame(COLUMNS).astype({"source": float, "target": "Int64"}),
    "polars, lazy": lambda: polars.LazyFrame(COLUMNS),
    "arrow stream": lambda: pyarrow.table(COLUMNS).to_reader(),
    "itertuples": lambda: pandas.DataFrame(ROWS, columns=["u", "v", "w"])[["w", "v", "u"]].itertuples(),
    "named tuples": lambda: list(map(namedtuple("Road", "u v minutes")._make, ROWS)),
    "record array": lambda: pandas.DataFrame(COLUMNS).to_records(index=False),
    "digraph": graph,
    "multidigraph": lambda: graph(networkx.MultiDiGraph),
    "csr": lambda: sparse.csr_array(([2.5, 6.0], ([0, 1], [1, 3])), shape=(4, 4)),
    "coo with duplicates": lambda: sparse.coo_matrix(([2.5, 2.0, 4.0], ([0, 1, 1], [1, 3, 3])), shape=(4, 4)),
    "dok": lambda: OBJECTS["csr"]().todok(),
}


@pytest.mark.parametrize("name", OBJECTS)
async def test_objects_are_read_wherever_edges_are_taken(name):
    make = OBJECTS[name]
    assert ShortestPaths(0, 0, edges=make()).distances() == DISTANCES
    assert DecrementalPaths(make(), 0, 0, make()).distances() == DISTANCES
    assert History(make(), 0, 0).distance(3, 2) == 8.5
    pairs = AllPairs(make(), 0)
    for row in ROWS:
        pairs.insert(*row)
    assert pairs.distance(0, 3) == 8.5
    for call in (ShortestPaths.insert_many, ShortestPaths.update_many):
        paths = ShortestPaths(0, 0, prediction=make())
        call(paths, make())
        assert (paths.distances(), paths.stats.predicted) == (DISTANCES, 2)
    async with LocalPipeline(0, 0) as pipeline:
        await pipeline.put_many(make())
        assert [delta.distance for delta in await pipeline.drain()] == [2.5, 8.5]


@pytest.mark.parametrize(("undirected", "events"), [(False, 4), (True, 2)])
def test_an_undirected_graph_leads_both_ways(undirected, events):
    paths = ShortestPaths(3, 0, undirected=undirected)
    paths.insert_many(graph(networkx.Graph))
    assert (paths.distance(0), paths.stats.events) == (8.5, events)
    assert ShortestPaths(3, edges=graph()).distances() == {3: 0}


def test_an_undirected_structure_takes_each_two_way_edge_once():
    both_ways = graph(networkx.Graph)
    paths = DecrementalPaths(both_ways, 3, 0, both_ways, undirected=True)
    paths.delete(0, 1, 2.5)
    assert paths.distances() == {3: 0, 1: 6}
    assert History(both_ways, 3, undirected=True).events == AllPairsHistory(both_ways, undirected=True).events == 2


@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_a_frame_states_directions_and_deletions_as_a_file_does(make):
    frame = make({"u": ["b", "c", "c"], "v": ["a", "b", "b"], "w": [2.0, 1.0, None], "directed": [False] * 3})
    with pytest.raises(EdgeError, match="row 2: a weight must be a number, not null"):
        ShortestPaths("a").update_many(frame)
    for name in ("op", "what"):
        frame = make(
            {"u": [1, 2, 2], "v": [0, 1, 1], "w": [2.0, 1.0, None], "directed": [False] * 3}
            | {name: [None, "add", "delete"]}
        )
        paths = ShortestPaths(0, 0)
        with pytest.raises(EdgeError, match=r"row 2: .*refused.*update_many"):
            paths.insert_many(frame)
        assert [delta.distance for delta in paths.update_many(frame)] == [2, 3, inf]


@pytest.mark.parametrize("ids", [[0, 1, None], ["a", "b", None]])
@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_a_null_id_is_named_with_its_row(make, ids):
    frame, paths = make({"u": ids, "v": [1, 2, 3]}), ShortestPaths(0)
    for arguments in ([frame], [frame["u"], frame["v"]]):
        with pytest.raises(EdgeError, match=r"row 2: .*not null"):
            paths.insert_many(*arguments)
    assert paths.stats.events == 0


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (networkx.grid_2d_graph(2, 2), r"the node \(0, 0\): .*not tuple; relabel"),
        (graph(networkx.MultiGraph).edges, "a key is no weight"),
        (sparse.csr_array((2, 3)), "must be square"),
        (sparse.csr_array([[0, -1], [0, 0]]), r"the entry \[0, 1\]: a weight must be from 0"),
        (pandas.DataFrame({"u": [1], "v": [2], "cost": [1], "length": [2]}), "'cost' or 'length'; pass only"),
        (pandas.DataFrame({"u": [2.0**24], "v": [2]}, dtype="float32"), "row 0: .*may have lost digits"),
        (pandas.DataFrame({"u": [1, 1.5], "v": [2, 3]}), "row 1: .*not float"),
    ],
)
def test_refusals(edges, message):
    with pytest.raises(EdgeError, match=f"edges: .*{message}"):
        ShortestPaths(0, edges=edges)


def test_particular_objects(caplog):
    def distances(edges):
        return ShortestPaths(0, 0, edges=edges).distances()

    assert distances(pandas.DataFrame(COLUMNS)[["source", "target"]].itertuples()) == {0: 0, 1: 1, 3: 2}
    assert distances(np.array([[0, 1, 5], [1, 2, 5], [2, 3, 5]])) == {0: 0, 1: 5, 2: 10, 3: 15}
    assert distances(sparse.csr_array(([0.0], ([0], [1])), shape=(2, 2))) == {0: 0, 1: 0}
    assert distances(pandas.DataFrame({"u": [0, 0], "v": ["NA", "e\u0301"]})) == {0: 0, "NA": 1, "e\u0301": 1}
    assert distances(pandas.DataFrame({"u": [], "v": []})) == distances(networkx.Graph()) == {0: 0}
    assert max(distances(networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(2, 2))).values()) == 2
    assert not caplog.messages
    assert distances(networkx.DiGraph([(0, 1, {"length": 9})])) == {0: 0, 1: 1}
    assert "'length' but no 'weight'" in caplog.text


@pytest.mark.parametrize(
    "columns_of",
    [
        lambda deltas: deltas.to_pandas().to_dict("list"),
        lambda deltas: deltas.to_polars().to_dict(as_series=False),
        lambda deltas: deltas.to_arrow().to_pydict(),
    ],
    ids=FRAMES,
)
def test_deltas_become_frames(columns_of):
    paths = ShortestPaths(0, 0)
    assert columns_of(paths.insert_many(ROWS)) == {"t": [1, 2], "vertex": [1, 3], "distance": [2.5, 8.5]}
    assert list(map(str, columns_of(paths.insert_many([(0, "a"), (0, 9)]))["vertex"])) == ["a", "9"]
    assert columns_of(paths.insert_many([])) == {"t": [], "vertex": [], "distance": []}
    nearest = ShortestPaths([0, 7], 0, nearest=True).update_many([7, 7], [1, 1], [2, inf])
    assert columns_of(nearest) == {"t": [1, 2], "vertex": [1, 1], "distance": [2, inf], "source": [7, None]}


def test_none_of_the_libraries_is_imported():
    code = "import sys, stream_sssp; stream_sssp.ShortestPaths(0, edges=[(0, 1)]); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandas", "polars", "pyarrow", "networkx", "scipy"} & set(modules)
