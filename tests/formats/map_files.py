"""A small town, and its files as OSMnx and GDAL lay them out."""

import io
import json
import random
import sqlite3
import struct
from contextlib import closing

import networkx as nx


def town(junctions=12, roads=40):
    """Like OSMnx's graphs, it lists each way of a two-way road. Every fifth road runs beside the one before."""
    chance = random.Random(1)
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for junction in range(1, junctions + 1):
        graph.add_node(junction, x=10 + junction / 64, y=60.0)
    ends = 1, 2
    for road in range(roads):
        ends = chance.sample(list(graph), 2) if road % 5 else ends
        data = {"osmid": road if road % 4 else [road, 99], "oneway": road % 2 == 1, "length": chance.uniform(5, 99)}
        data |= {"name": "Søndergade"} if road % 3 else {}
        graph.add_edge(*ends, reversed=False, **data)
        if not data["oneway"]:
            graph.add_edge(*ends[::-1], reversed=True, **data)
    return graph


def graphml(graph):
    graph = graph.copy()
    for *_, data in [*graph.nodes(data=True), *graph.edges(data=True)]:
        data.update({name: str(value) for name, value in data.items()})
    nx.write_graphml(graph, file := io.BytesIO())
    return file.getvalue()


def _roads(graph):
    for u, v, key, data in graph.edges(keys=True, data=True):
        yield {"u": u, "v": v, "key": key, "name": ""} | data | {"osmid": str(data["osmid"])}


def feature(properties, kind="LineString", coordinates=((0, 0), (1, 1))):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def _features(graph):
    points = [feature({"osmid": node}, "Point", [data["x"], data["y"]]) for node, data in graph.nodes(data=True)]
    return points + [feature(road) for road in _roads(graph)]


def geojson(graph, **style):
    collection = {"type": "FeatureCollection", "count": 1.25e30, "features": _features(graph)}
    return json.dumps(collection, ensure_ascii=False, **style).encode()


def geojson_lines(graph, separator=""):
    return "".join(f"{separator}{json.dumps(each)}\n" for each in _features(graph)).encode()


def point(x, y):
    return b"GP\0\1" + struct.pack("<iBIdd", 4326, 1, 1, x, y)


def geopackage(graph):
    nodes = [{"geom": point(data["x"], data["y"]), "osmid": node} for node, data in graph.nodes(data=True)]
    return layers(nodes=("POINT", nodes), edges=("LINESTRING", [{"geom": b"GP"} | road for road in _roads(graph)]))


def layers(**given):
    """A GeoPackage, from each layer's type of geometry and its rows."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("""
            PRAGMA page_size = 512;
            CREATE TABLE gpkg_spatial_ref_sys (srs_id, definition);
            INSERT INTO gpkg_spatial_ref_sys VALUES (4326, 'GEOGCS["WGS 84"]');
            CREATE TABLE gpkg_contents (table_name, data_type);
            CREATE TABLE gpkg_geometry_columns (table_name, column_name, geometry_type_name, srs_id);
        """)
        for name, (kind, rows) in given.items():
            database.execute("INSERT INTO gpkg_contents VALUES (?, 'features')", [name])
            database.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, 4326)", [name, kind])
            names = list(rows[0])
            database.execute(f"CREATE TABLE [{name}] (fid INTEGER PRIMARY KEY, [{'], ['.join(names)}])")
            values = [[row[column] for column in names] for row in rows]
            database.executemany(f"INSERT INTO [{name}] VALUES (NULL{', ?' * len(names)})", values)
        database.commit()
        return database.serialize()
