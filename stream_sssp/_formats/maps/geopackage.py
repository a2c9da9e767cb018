"""Reads a layer of a GeoPackage, which is an SQLite database (OGC 12-128)."""

import sqlite3
import struct
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from stream_sssp._errors import FormatError, quoted
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.maps.features import BATCH_ROWS, Point, has_ends, listed, no_ends
from stream_sssp._formats.objects.frames import FrameReader, listed_frame
from stream_sssp._formats.rows import BadRow, Block, ReadOptions, Warn

MAGIC = b"SQLite format 3\0"
_LINES = ("LINESTRING", "MULTILINESTRING", "CURVE", "MULTICURVE", "COMPOUNDCURVE", "CIRCULARSTRING")
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)  # By bits 1 to 3 of a geometry's flags.
_IS_EMPTY = 0x10
_LAYERS = """
    SELECT table_name, column_name, upper(geometry_type_name), upper(definition) LIKE 'GEOG%'
    FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)
"""


class _Layer(NamedTuple):
    name: str
    geometry_column: str | None = None
    geometry_type: str | None = None
    in_degrees: bool = False


@contextmanager
def _opened(source: Input, chunks: Iterator[bytes]) -> Iterator[sqlite3.Connection]:
    """A plain file is read in place, with the edits that QGIS still holds in its `-wal` file. Others are copied."""
    with ExitStack() as stack:
        path = source.path_if_plain(MAGIC)
        if path is None:
            copy = stack.enter_context(tempfile.NamedTemporaryFile())
            copy.writelines(chunks)
            copy.flush()
            path = copy.name
        uri = _read_only(Path(path).resolve())
        try:
            # A reader may be resumed, or closed, by another thread than the one that started it.
            database = stack.enter_context(closing(sqlite3.connect(uri, uri=True, check_same_thread=False)))
            database.execute("PRAGMA trusted_schema = OFF")
            yield database
        except (sqlite3.Error, UnicodeError) as error:
            raise FormatError(f"the GeoPackage is damaged, cut off or locked ({quoted(str(error))})") from None


def _read_only(path: Path) -> str:
    """In WAL mode even a reader makes files beside the database, unless it is told that there is no log to read."""
    with path.open("rb") as file:
        is_wal_mode = file.read(19)[18:] == b"\x02"
    return f"{path.as_uri()}?mode=ro" + "&immutable=1" * (is_wal_mode and not Path(f"{path}-wal").exists())


def _layers(database: sqlite3.Connection) -> list[_Layer]:
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if "gpkg_contents" not in tables:
        raise FormatError("this is an SQLite database but no GeoPackage, and is not read; export it as CSV")
    shaped = {row[0]: row[1:] for row in database.execute(_LAYERS)} if "gpkg_geometry_columns" in tables else {}
    names = database.execute("SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes')")
    return [_Layer(str(name), *shaped.get(name, ())) for (name,) in names]


def _choose(layers: list[_Layer], name: str, types: tuple[str, ...]) -> _Layer | None:
    """The layer of this name, or else the only one of these types. A mix of types is declared as GEOMETRY."""
    found = (
        [layer for layer in layers if layer.name.lower() == name.lower()]
        or [layer for layer in layers if layer.geometry_type in types]
        or [layer for layer in layers if types and layer.geometry_type == "GEOMETRY"]
    )
    return found[0] if len(found) == 1 else None


def _identifier(name: str) -> str:
    """In backticks, because SQLite takes an unknown name in double quotes for a string."""
    return "`" + name.replace("`", "``") + "`"


def _select(database: sqlite3.Connection, layer: _Layer, *extra: str) -> tuple[list[str], sqlite3.Cursor]:
    """The attributes' names, and their rows in the order of the features' ids. The `extra` columns follow them."""
    columns = database.execute("SELECT name, upper(type), pk FROM pragma_table_info(?)", [layer.name]).fetchall()
    shape = str(layer.geometry_column).lower()
    names = [name for name, kind, _ in columns if name.lower() != shape and not kind.startswith("BLOB")]
    if not names:
        raise FormatError(f"the layer {quoted(layer.name)} is missing, or has no columns")
    order = next((f" ORDER BY {_identifier(name)}" for name, _, is_key in columns if is_key), "")
    selected = ", ".join(map(_identifier, [*names, *extra]))
    return names, database.execute(f"SELECT {selected} FROM {_identifier(layer.name)}{order}")


def read_geopackage(
    source: Input, chunks: Iterator[bytes], options: ReadOptions, warn: Warn
) -> Iterator[Block | BadRow]:
    with _opened(source, chunks) as database:
        layers = _layers(database)
        layer = _choose(layers, options.layer, ()) if options.layer else _choose(layers, "edges", _LINES)
        if layer is None:
            cause = f"there is no layer {quoted(options.layer)}" if options.layer else "cannot tell which has the edges"
            raise FormatError(f"{cause}, among the layers {listed([each.name for each in layers])}; see --layer")
        names, cursor = _select(database, layer)
        if not has_ends(names, options):
            raise no_ends(f"the layer {quoted(layer.name)}", names)
        frames, count = FrameReader(options, warn, is_file=True), 0
        while rows := cursor.fetchmany(BATCH_ROWS):
            yield from frames.read(listed_frame(names, list(map(list, zip(*rows, strict=True)))), count + 1)
            count += len(rows)


def read_points(source: Input, chunks: Iterator[bytes]) -> Iterator[Point]:
    with _opened(source, chunks) as database:
        layers = _layers(database)
        layer = _choose(layers, "nodes", ("POINT",))
        if layer is None or layer.geometry_column is None:
            known = listed([each.name for each in layers])
            raise FormatError(f"cannot tell which has the vertices' points, among the layers {known}; name it `nodes`")
        names, cursor = _select(database, layer, str(layer.geometry_column))
        for number, (*values, shape) in enumerate(cursor, 1):
            if position := _position(shape, where := f"feature {number}"):
                yield Point(where, dict(zip(names, values, strict=True)), *position, bool(layer.in_degrees))


def _position(shape: bytes | None, where: str) -> tuple[float, float] | None:
    """None if there is no geometry. Its header and envelope are followed by well-known binary."""
    try:
        if shape is None or shape[3] & _IS_EMPTY:
            return None
        start = 8 + _ENVELOPE_BYTES[shape[3] >> 1 & 7]
        kind, x, y = struct.unpack_from("<Idd" if shape[start] else ">Idd", shape, start + 1)
        if shape[:2] == b"GP" and kind % 1000 == 1:  # The thousands say whether z and m follow.
            return x, y
    except (IndexError, TypeError, struct.error):
        pass
    raise FormatError(f"{where}: the geometry is not a point")
