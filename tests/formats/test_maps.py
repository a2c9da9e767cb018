import gzip
import io
import json
import sqlite3
import struct
from contextlib import closing

import networkx as nx
import pytest

from stream_sssp import FormatError, ShortestPaths, read_edges
from tests.formats import map_files
from tests.formats.map_files import feature, layers
from tests.internals.files import read_places

TOWN = map_files.town()
FILES = {
    "graphml": map_files.graphml(TOWN),
    "geojson": map_files.geojson(TOWN),
    "geopackage": map_files.geopackage(TOWN),
}
FORMS = {
    **FILES,
    **{f"{name}, gzipped": gzip.compress(content) for name, content in FILES.items()},
    "graphml, utf-16": FILES["graphml"].decode().replace("utf-8", "utf-16").encode("utf-16"),
    "graphml, latin-1": FILES["graphml"].decode().replace("utf-8", "ISO-8859-1").encode("latin-1"),
    "geojson, sorted": map_files.geojson(TOWN, indent=1, sort_keys=True),
    "geojson, lines": map_files.geojson_lines(TOWN),
    "geojson, sequence": map_files.geojson_lines(TOWN, "\x1e"),
}
ROAD = {"u": 1, "v": 2, "length": 5}
LINES = "LINESTRING", [ROAD]
WEIGHT = '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>7</default></key>'


def xml(edges, graph='edgedefault="directed"', keys=WEIGHT):
    return f"<graphml>{keys}<graph {graph}>\n{edges}</graph></graphml>"


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


@pytest.fixture
def write(tmp_path):
    def write(content):
        (path := tmp_path / "a map?#%41").write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize("chunk_bytes", [7, 1 << 18])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_roads_and_their_places(read, write, limit, caplog, form, chunk_bytes):
    limit(bytes_per_read=chunk_bytes, map_rows_per_block=16)
    assert read(FORMS[form]) == list(TOWN.edges(data="length"))
    vertices, points = read_places(write(FORMS[form]))
    assert vertices.tolist() == list(TOWN)
    assert points[:, 0] == pytest.approx([x / 2 for _, x in TOWN.nodes(data="x")])  # The cosine of 60°.
    assert not caplog.messages


@pytest.mark.parametrize("name", FILES)
def test_a_town_has_the_distances_of_networkx(write, name):
    paths = ShortestPaths(1, epsilon=0, edges=write(FILES[name]))
    assert paths.distances() == pytest.approx(nx.single_source_dijkstra_path_length(TOWN, 1, weight="length"))


@pytest.mark.parametrize("name", FILES)
def test_parallel_roads_stay_apart_as_links(write, name):
    town, path = TOWN.copy(), write(FILES[name])
    paths = ShortestPaths(1, epsilon=0, edges=path, link="u,v,key", weight="length")
    paths.update_many(path)  # The map as its own feed changes nothing.
    for link in list(town.edges):
        assert paths.distances() == pytest.approx(nx.single_source_dijkstra_path_length(town, 1, weight="length"))
        town.remove_edge(*link)
        paths.delete_link(link)


@pytest.mark.parametrize(
    "feed",
    [
        collection(feature({"road": 9, "speed": 2})),
        collection(feature({"road": 9, "speed": 2}, "Point", [0, 0])),
        layers(speeds=("LINESTRING", [{"road": 9, "speed": 2}])),
    ],
    ids=["lines", "points", "geopackage"],
)
def test_a_feed_of_links_needs_no_ends(write, feed):
    roads = write(collection(feature(ROAD | {"road": 9, "speed": 1})))
    paths = ShortestPaths(1, epsilon=0, edges=roads, link="road", weight="length / speed")
    paths.update_many(write(feed))
    assert paths.distance(2) == 2.5


def test_graphml_data_does_not_move_an_edge(read):
    graph = nx.MultiDiGraph([(1, 2, {"from": 8, "to": 17, "osmid": 3, "oneway": True, "length": 5})])
    assert read(map_files.graphml(graph)) == [(1, 2, 5)]


def test_graphml_of_networkx_with_mixed_types_and_a_default(read):
    graph = nx.Graph([("a", "007", {"weight": 2}), ("007", 3, {"weight": 2.5}), (3, 4)], edge_default={"weight": 7})
    nx.write_graphml(graph, file := io.BytesIO())
    edges = [("a", "007", 2), ("007", 3, 2.5), (3, 4, 7)]
    assert read(file.getvalue(), undirected=True) == edges
    assert read(file.getvalue()) == [way for u, v, w in edges for way in ((u, v, w), (v, u, w))]


def test_a_graphml_edge_has_its_own_direction_or_that_of_the_graph_around_it(read):
    edges = """
        <edge source="1" target="2" directed="false"><data key="w"> 1e1 </data></edge>
        <node id="n"><graph edgedefault="undirected">
            <edge source="3" target="4"/><edge source="4" target="5" directed="1"/>
        </graph></node>
        <edge source="5" target="6"><data key="y"><y:Line xmlns:y="y"><y:edge/>9</y:Line></data></edge>
    """
    keys = WEIGHT + '<key id="y" for="edge" yfiles.type="edgegraphics"/>'
    keys += '<key id="n" for="node" attr.name="weight"><default>3</default></key>'
    assert read(xml(edges, keys=keys)) == [(1, 2, 10), (2, 1, 10), (3, 4, 7), (4, 3, 7), (4, 5, 7), (5, 6, 7)]


def test_a_graphml_key_is_the_edges_id_unless_it_is_data(read):
    edges = '<edge source="1" target="2" id="4"/><edge source="1" target="2" id="5"><data key="key">0</data></edge>'
    content = xml(edges, keys='<key id="key" for="edge" attr.name="key" attr.type="int"/>')
    assert read(content, columns="id,key") == [(4, 4, 1), (5, 0, 1)]


def test_geojson_ids_may_be_real_fields(read):
    assert read(collection(feature({"a": 1.0, "b": 2.0, "m": 2.5})), columns="a,b,m") == [(1, 2, 2.5)]


def test_records_that_only_resemble_features_stay_records(read):
    assert read('{"u": 1, "v": 2, "w": 3, "features": [1], "of": {"type": "Feature"}}\n') == [(1, 2, 3)]


def test_a_layer_is_named_or_is_the_only_one_of_lines(read):
    odd = 'roads"`; --'
    other = "MULTILINESTRING", [{"from": 3, "to": 4, 'cost"`': 6}]
    assert read(layers(stops=("POINT", [ROAD]), **{odd: other})) == [(3, 4, 6)]
    assert read(layers(rivers=other, edges=LINES)) == [(1, 2, 5)]
    assert read(layers(edges=LINES, **{odd: other}), layer=odd) == [(3, 4, 6)]
    with pytest.raises(FormatError, match="no layer 'roads', among the layers 'edges'"):
        read(layers(edges=LINES), layer="roads")


def test_a_geopackage_is_read_with_its_pending_edits_and_left_as_it_was(write, tmp_path):
    path = write(layers(edges=LINES))
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; UPDATE edges SET length = 8")
        assert read_edges(path)[2].tolist() == [8]
    before = path.read_bytes()
    assert read_edges(path)[2].tolist() == [8]
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize(
    "content",
    [
        xml("".join(f'<edge source="1" target="2"><data key="w">{w}</data></edge>' for w in (5, "[1, 2]", 6))),
        collection(*(feature(ROAD | {"length": w}) for w in (5, [1, 2], 6))),
        layers(edges=("LINESTRING", [ROAD | {"length": w} for w in (5, "[1, 2]", 6)])),
    ],
    ids=list(FILES),
)
def test_a_bad_row_is_set_aside(run_with_rejects, content):
    deltas, bad = run_with_rejects(content, 1)
    assert deltas == [(1, 2, 5), (1, 2, 6)]
    assert [(row["line"], "[1, 2]" in row["row"]) for row in bad] == [(2, True)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE graphml [<!ENTITY a "1">]>' + xml('<edge source="&a;" target="2"/>'), "line 1: .*entities"),
        (xml('<edge source="1" target="2"/>', graph=""), "line 2: the edge has no direction"),
        (xml('<edge source="1" target="2" directed="maybe"/>'), "edge 1: .*must be true or false"),
        (xml('<edge source="1"/>'), "line 2: an <edge> needs a source and a target"),
        (xml('<edge source="1" target="2"><data key="z"/></edge>'), "line 2: no <key> declares 'z'"),
        (xml("<hyperedge/>"), "line 2: a <hyperedge> is not read"),
        (xml("</graph><graph>"), "line 2: a second graph"),
        (xml("<a>" * 300), "nested too deeply"),
        (xml('<node id="Å"/>').encode("cp1252"), "line 2: .*--encoding"),
        ('<?xml version="1.0" encoding="rot13"?><graphml/>', "unknown encoding 'rot13'"),
        (FILES["graphml"][:-20], "XML is damaged or cut off"),
        (FILES["geojson"][:-1], "not valid JSON, or cut off"),
        (collection(feature(ROAD), [1, 2]), 'feature 2: expected an object whose "type"'),
        (collection(feature(ROAD), feature(None)), "feature 2: cannot tell where an edge starts"),
        (collection(feature({"length": 5})), "feature 1 has no columns for an edge's ends, among 'length'"),
        (collection(feature({"id": 5}, "Point", [1, 2])), "only points"),
        (FILES["geopackage"][:-600], "GeoPackage is damaged"),
        (layers(roads=("LINESTRING", [{"length": 5}])), "layer 'roads' has no columns .* never guessed"),
        (layers(roads=LINES, rivers=LINES), "among the layers 'roads', 'rivers'; see --layer"),
        (layers().replace(b"gpkg_contents", b"some_contents"), "SQLite database but no GeoPackage"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "bytes",
)
def test_refusals(read, content, message):
    with pytest.raises(FormatError, match=f"edges.*{message}"):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        xml(
            '<node id="7"><data key="x">3</data><data key="y">60</data></node><node id="8"/>',
            keys='<key id="x"/><key id="y"/>',
        ),
        collection(
            feature({"name": "Mill"}, "Point", [3, 60, 9]) | {"id": 7}, crs={"properties": {"name": "EPSG:32632"}}
        ),
        layers(
            stops=(
                "POINT",
                [{"stop_no_id": 7, "geom": b"GP\0\2" + bytes(36) + struct.pack(">BIddd", 0, 1001, 3, 60, 9)}],
            )
        ).replace(b"GEOGCS", b"PROJCS"),
    ],
    ids=list(FILES),
)
def test_projected_places_stay_as_they_are(write, content):
    vertices, points = read_places(write(content))
    assert (vertices.tolist(), points.tolist()) == ([7], [[3, 60]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (xml('<node id="1"/>'), "has no coordinates"),
        (collection(feature({"height": 1}, "Point", [1, 2])), "feature 1: no column holds the vertices' ids"),
        (collection(feature({"id": 1}, "Point", [1, "up"])), "feature 1: the coordinate 'up'"),
        (layers(edges=LINES), "among the layers 'edges'; name it `nodes`"),
        (layers(nodes=("POINT", [{"geom": b"GP\0\1"}])), "feature 1: the geometry is not a point"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "bytes",
)
def test_refusals_of_places(write, content, message):
    with pytest.raises(FormatError, match=message):
        read_places(write(content))
