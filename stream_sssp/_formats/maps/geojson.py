"""Reads GeoJSON a feature at a time: a FeatureCollection (RFC 7946), or features one after another (RFC 8142)."""

import json
import re
from collections.abc import Generator, Iterator
from typing import Any

from stream_sssp._errors import FormatError
from stream_sssp._formats.bytes.decoders import decode_json
from stream_sssp._formats.columns.names import names_an_edge
from stream_sssp._formats.maps.features import MAX_PART_BYTES, Point, has_ends, names_a_link, no_ends
from stream_sssp._formats.objects.file_records import NO_RECORD, FileRecords
from stream_sssp._formats.rows import BadRow, Block, ReadOptions, Warn

_SPACE = re.compile(r"[\s\x1a]*")  # This takes in RFC 8142's record separator.
_REST_OF_NUMBER = re.compile(r"[-+.eE0-9]*")
_DEGREES = re.compile(r"CRS84|\b4326\b")
_EXACT_FLOATS = 2**53

Feature = dict[str, Any]


class _Features:
    """Yields each feature, and None before it waits for more text, so that what has come can be handed on."""

    def __init__(self, texts: Iterator[str]) -> None:
        self.crs: object = None
        """Files from before RFC 7946 may name one, and so do GDAL's."""
        self._texts, self._text, self._at = texts, "", 0
        self._count = 0
        self._decoder = json.JSONDecoder()

    def __iter__(self) -> Iterator[Feature | None]:
        while (yield from self._next_mark()):
            members: dict[str, Any] = {}
            more = yield from self._opens("{", "}")
            while more:
                if not isinstance(name := (yield from self._value()), str):
                    raise self._fault("expected a name in quotes")
                yield from self._take(":")
                if name == "features" and members.get("type") != "Feature":
                    members[name] = None
                    yield from self._collection()
                else:
                    members[name] = yield from self._value()
                    self.crs = members.get("crs", self.crs)
                more = (yield from self._take(",}")) == ","
            if "features" not in members or members.get("type") == "Feature":
                yield self._checked(members)

    def _collection(self) -> Iterator[Feature | None]:
        more = yield from self._opens("[", "]")
        while more:
            yield self._checked((yield from self._value()))
            more = (yield from self._take(",]")) == ","

    def _checked(self, feature: Any) -> Feature:
        if not isinstance(feature, dict) or feature.get("type") != "Feature":
            raise FormatError(f'feature {self._count + 1}: expected an object whose "type" is "Feature"')
        if not all(isinstance(feature.get(name), dict | None) for name in ("properties", "geometry")):
            raise FormatError(f'feature {self._count + 1}: "properties" and "geometry" must be objects or null')
        self._count += 1
        return feature

    def _fault(self, reason: str) -> FormatError:
        return FormatError(f"feature {self._count + 1}: not valid JSON, or cut off ({reason})")

    def _refill(self) -> Generator[None, None, bool]:
        yield None
        if len(self._text) - self._at > MAX_PART_BYTES:
            raise self._fault("no end within 16 MiB")
        if (text := next(self._texts, None)) is not None:
            self._text, self._at = self._text[self._at :] + text, 0
        return text is not None

    def _next_mark(self) -> Generator[None, None, str]:
        """The next character that is no space, or "" at the end."""
        while True:
            self._at = space.end() if (space := _SPACE.match(self._text, self._at)) else self._at
            if self._at < len(self._text) or not (yield from self._refill()):
                return self._text[self._at : self._at + 1]

    def _take(self, marks: str) -> Generator[None, None, str]:
        if not (mark := (yield from self._next_mark())) or mark not in marks:
            raise self._fault(f"expected {' or '.join(map(repr, marks))}")
        self._at += 1
        return mark

    def _opens(self, opening: str, closing: str) -> Generator[None, None, bool]:
        """Whether anything is inside. If nothing is, the closing mark is taken too."""
        yield from self._take(opening)
        is_empty = (yield from self._next_mark()) == closing
        self._at += is_empty
        return not is_empty

    def _value(self) -> Generator[None, None, Any]:
        yield from self._next_mark()
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                # No token spans lines, so more text cannot mend a fault in a line that has ended.
                if self._text.find("\n", error.pos) >= 0 or not (yield from self._refill()):
                    raise self._fault(error.msg) from None
                continue
            except (ValueError, RecursionError):
                raise self._fault("nested too deeply, or too long a number") from None
            may_go_on = type(value) in (int, float) and _REST_OF_NUMBER.fullmatch(self._text, end)
            if not may_go_on or not (yield from self._refill()):
                self._at = end
                return value


def _fields(feature: Feature) -> dict[str, Any]:
    """The properties, and the feature's id. JSON has one type of number, and GDAL writes a real field's 7 as 7.0."""
    fields = dict(feature.get("properties") or {})
    if "id" in feature:
        fields.setdefault("id", feature["id"])
    for name, value in fields.items():
        if type(value) is float and value.is_integer() and abs(value) < _EXACT_FLOATS:
            fields[name] = int(value)
    return fields


def _is_point(feature: Feature) -> bool:
    return (feature.get("geometry") or {}).get("type") == "Point"


def read_geojson(texts: Iterator[str], options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    """Points are the vertices' places, and are passed over unless they name an edge's ends or a link."""
    reader = FileRecords(options, warn)
    first, has_edges = 1, False
    rows: list[str] = []
    features = iter(_Features(texts))
    while True:
        try:
            feature = next(features)
        except StopIteration:
            break
        except FormatError:
            yield from reader.read(first, rows, _decode)
            raise
        if feature is None:
            yield from reader.read(first, rows, _decode)
            first, rows = first + len(rows), []
            continue
        fields = _fields(feature)
        names = list(fields)
        if _is_point(feature) and not (names_an_edge(names, options.columns) or names_a_link(names, options)):
            rows.append("")
            continue
        if not has_edges and not has_ends(names, options):
            raise no_ends(f"feature {first + len(rows)}", names)
        has_edges = True
        rows.append(json.dumps(fields, ensure_ascii=False))
    if first > 1 and not has_edges:
        raise FormatError("this GeoJSON has only points, which suit --map; edges need columns for their ends")


def _decode(row: str) -> Any:
    return decode_json(row) if row else NO_RECORD


def read_points(texts: Iterator[str]) -> Iterator[Point]:
    features = _Features(texts)
    for number, feature in enumerate(filter(None, features), 1):
        if _is_point(feature) and (position := feature["geometry"].get("coordinates")):
            x, y = (*position, None)[:2] if isinstance(position, list) else (position, None)
            in_degrees = features.crs is None or bool(_DEGREES.search(str(features.crs)))
            yield Point(f"feature {number}", _fields(feature), x, y, in_degrees)
