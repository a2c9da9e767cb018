"""Reads GraphML as it comes, without building a tree.

An edge is a row of `u`, `v`, its data, `directed` and `id`. As in NetworkX, the id is also its `key`.
"""

import itertools
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple
from xml.parsers import expat

from stream_sssp._errors import FormatError, quoted
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.maps.features import BATCH_ROWS, MAX_PART_BYTES, Point
from stream_sssp._formats.objects.frames import FrameReader, listed_frame
from stream_sssp._formats.rows import MAX_ROW_BYTES, BadRow, Block, ReadOptions, Warn

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_MOST_DEPTH = 200  # Far more than nested graphs and their drawings need.
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_EDGE_DEFAULTS = {"directed": True, "undirected": False}
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_NUMBER_TYPES = ("int", "integer", "long", "float", "double")  # Gephi has written `integer`.
_SHAPE = "geometry"  # OSMnx's, which is most of the file and says nothing about the graph.
_AXES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))


def _identifier(text: str) -> int | str:
    return int(text) if _INTEGER.fullmatch(text) else text


def _string(text: str) -> Any:
    """OSMnx declares every value a string. One that is a number as Python prints it loses nothing by being one."""
    if text[-1].isdigit():
        with suppress(ValueError):
            return number if repr(number := float(text)) == text else _identifier(text)
    return text


def _number(text: str) -> Any:
    """What is no number stays text, and makes a bad row only if it is used."""
    with suppress(ValueError):
        if "_" not in text:
            return int(text) if _INTEGER.fullmatch(text) else float(text)
    return text


def _boolean(text: str) -> Any:
    return _BOOLEANS.get(text.lower(), text)


class _Key(NamedTuple):
    name: str
    parse: Callable[[str], Any]


class _Element(NamedTuple):
    line: int
    attributes: dict[str, str]
    data: dict[str, Any]


class _Document:
    """Gathers the elements of one kind, `edge` or `node`."""

    def __init__(self, kind: str) -> None:
        self.defaults: dict[str, Any] = {}
        """For all the names of that kind's data. NetworkX declares a name once for each type that it has."""
        self.graph_data: dict[str, Any] = {}
        self._kind = kind
        self._keys: dict[str, _Key | None] = {}
        self._open: list[tuple[str, _Element]] = []
        self._done: list[_Element] = []
        self._has_graph = False
        self._text: str | None = None
        self._parser = parser = expat.ParserCreate("utf-8", " ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._characters, self._doctype

    def elements(self, texts: Iterator[str]) -> Iterator[_Element]:
        size = 0
        for text in itertools.chain(texts, [None]):
            data = (text or "").encode(errors="surrogateescape")
            try:
                self._parser.Parse(data, text is None)
            except expat.ExpatError as error:
                is_encoding = re.search("[\udc80-\udcff]", text or "")
                advice = "; name its encoding, as in --encoding cp1252" if is_encoding else ""
                raise self._fault(f"the XML is damaged or cut off ({expat.ErrorString(error.code)}){advice}") from None
            if (size := size + len(data)) - self._parser.CurrentByteIndex > MAX_PART_BYTES > len(data):
                raise self._fault("a tag or comment is longer than 16 MiB")
            done, self._done = self._done, []
            yield from done

    def _fault(self, reason: str) -> FormatError:
        return FormatError(f"line {self._parser.CurrentLineNumber}: {reason}")

    def _doctype(self, *_: object) -> None:
        raise self._fault("XML with a DOCTYPE is not read, as that can declare entities; remove it")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        parent = self._open[-1][0] if self._open else None
        if parent is None and tag != "graphml":
            raise FormatError(f"this is XML of the kind {quoted(tag)}, which is not read; export it as GraphML or CSV")
        if len(self._open) > _MOST_DEPTH:
            raise self._fault("the XML is nested too deeply")
        if parent in ("", "data", "default") or (namespace and not namespace.startswith(_NAMESPACE) and parent):
            tag = ""  # A tool's own markup, such as a drawing.
        elif tag == "data":
            if (key := attributes.get("key", "")) not in self._keys:
                raise self._fault(f"no <key> declares {quoted(key)}")
            self._text = "" if self._keys[key] and parent in (self._kind, "graph") else None
        elif tag == "default" and parent == "key":
            self._text = ""
        elif tag == "key":
            self._declare(attributes)
        elif tag == "graph" and parent == "graphml":
            if self._has_graph:
                raise self._fault("a second graph starts here; keep one graph in a file")
            self._has_graph = True
        elif tag in ("hyperedge", "locator") and self._kind == "edge":
            raise self._fault(f"a <{tag}> is not read; write each edge as an <edge> in this file")
        elif tag == "edge" == self._kind and "directed" not in attributes:
            attributes["directed"] = self._edge_default()
        self._open.append((tag, _Element(self._parser.CurrentLineNumber, attributes, {})))

    def _edge_default(self) -> str:
        defaults = (
            element.attributes.get("edgedefault", "") for tag, element in reversed(self._open) if tag == "graph"
        )
        if (default := next(defaults, "")) not in _EDGE_DEFAULTS:
            raise self._fault('the edge has no direction; give its <graph> edgedefault="directed" or "undirected"')
        return str(_EDGE_DEFAULTS[default])

    def _declare(self, attributes: dict[str, str]) -> None:
        if self._has_graph:
            raise self._fault("a <key> must come before the graph")
        identifier, kind = attributes.get("id", ""), attributes.get("attr.type")
        name = attributes.get("attr.name", identifier)
        is_read = name != _SHAPE and "yfiles.type" not in attributes
        parse = _number if kind in _NUMBER_TYPES else _boolean if kind == "boolean" else _string
        self._keys[identifier] = _Key(name, parse) if is_read else None
        if is_read and self._is_own(attributes):
            self.defaults.setdefault(name, None)

    def _is_own(self, key: dict[str, str]) -> bool:
        return key.get("for", "all") in (self._kind, "all")

    def _characters(self, text: str) -> None:
        if self._text is not None and self._open[-1][0]:
            self._text += text
            if len(self._text) > MAX_ROW_BYTES:
                raise self._fault("a value is longer than 1 MiB")

    def _end(self, _: str) -> None:
        tag, element = self._open.pop()
        if tag == self._kind:
            self._done.append(element)
        elif tag in ("data", "default") and self._text is not None:
            text, self._text = self._text.strip(), None
            owner, parent = self._open[-1]
            if key := self._keys.get(element.attributes["key"] if tag == "data" else parent.attributes.get("id", "")):
                value = key.parse(text) if text else None
                if tag == "data":
                    (self.graph_data if owner == "graph" else parent.data)[key.name] = value
                elif self._is_own(parent.attributes):
                    self.defaults[key.name] = value


def read_graphml(texts: Iterator[str], options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    def with_own_ends(plan: Plan) -> Plan:
        """Data named `from` and `to` does not move an edge."""
        return plan if options.columns else plan._replace(tail=0, head=1)

    document, frames = _Document("edge"), FrameReader(options, warn, is_file=True, adjust=with_own_ends)
    elements = document.elements(texts)
    count = 0
    names: list[str] = []
    while edges := list(itertools.islice(elements, BATCH_ROWS)):
        names = names or _names(list(document.defaults), any("id" in edge.attributes for edge in edges))
        rows = [_row(edge, document.defaults) for edge in edges]
        yield from frames.read(listed_frame(names, [[row.get(name) for row in rows] for name in names]), count + 1)
        count += len(edges)


def _names(data: list[str], has_ids: bool) -> list[str]:
    """Without any data there is no `key`, which would be the one column that might hold a weight."""
    return list(dict.fromkeys(["u", "v", "directed", *data, "id", *(["key"] if has_ids and data else [])]))


def _row(edge: _Element, defaults: dict[str, Any]) -> dict[str, Any]:
    """Data may stand for the id and the key, but the ends and the direction are always the element's own."""
    row, own = defaults | edge.data, edge.attributes
    if "source" not in own or "target" not in own:
        raise FormatError(f"line {edge.line}: an <edge> needs a source and a target")
    row.update(u=_identifier(own["source"]), v=_identifier(own["target"]), directed=_boolean(own["directed"]))
    for name in ("id", "key"):
        if "id" in own and row.get(name) is None:
            row[name] = _identifier(own["id"])
    return row


def read_points(texts: Iterator[str]) -> Iterator[Point]:
    """The nodes that have a place."""
    document, places = _Document("node"), []
    for node in document.elements(texts):
        data = {name.lower(): value for name, value in (document.defaults | node.data).items()}
        if axes := next((axes for axes in _AXES if any(data.get(axis) is not None for axis in axes)), None):
            fields = {"id": node.attributes.get("id")}
            places.append(Point(f"line {node.line}", fields, data.get(axes[0]), data.get(axes[1]), axes[0] != "x"))
    in_degrees = str(document.graph_data.get("crs")).lower() == "epsg:4326"  # OSMnx's; it may follow the nodes.
    return (place._replace(in_degrees=True) if in_degrees else place for place in places)
