"""The live page's map: where vertices lie, and their state in a few bytes each.

A small graph is drawn with its edges. A large one is thinned to one vertex for each cell of a grid, and drawn as dots.
"""

import base64
from collections.abc import Mapping
from contextlib import suppress
from itertools import count, filterfalse
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Vertex
from stream_sssp._edges.values import id_column, id_from_text
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._errors import EdgeError
from stream_sssp._formats.files.vertices import Coordinates
from stream_sssp._monitor.queries import Subject

_MOST_WHOLE = 20_000  # A browser draws the edges of this many vertices several times a second.
_MOST_DOTS = 60_000
_FINEST_GRID = 640  # Cells along the longer side: about a dot for every pixel or two.
_MOST_PATH_POINTS = 2000
_MOST_TARGETS = 5000  # More rings would hide the map, so then only every so many get one.
_SHADES = 250  # Of distance. Two further values stand for "unreachable" and "not in the graph".
_UNREACHABLE, _ABSENT = 254, 255


class Map:
    def __init__(self, coordinates: Coordinates) -> None:
        self._places = Ids()
        numbers = self._places.add_all(coordinates.vertices)
        points = np.empty((self._places.size, 2))
        points[numbers] = coordinates.points * (1, -1)  # A canvas counts downward.
        self._points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
        self.is_thinned = len(points) > _MOST_WHOLE
        self._drawn = _thinned(self._points) if self.is_thinned else np.arange(len(points), dtype=np.int32)
        self._names = self._places.names(self._drawn)
        self._hues: dict[Vertex, int] = {}

    def geometry(self) -> dict[str, Any]:
        """What never changes. The points lie in the unit square."""
        return {
            "points": _encoded(self._points[self._drawn], "<f4"),
            "ids": list(map(str, self._names.tolist())),
            "size": self._points.max(axis=0).tolist(),
            "thinnedFrom": len(self._points) if self.is_thinned else None,
        }

    def state(self, subject: Subject, given: Mapping[str, str]) -> dict[str, Any]:
        graph, view, engine = subject
        numbers = view.find_all(self._names)
        values = view.distances_of(engine, numbers) if view.source_ids else np.full(len(numbers), np.inf)
        far = float(values.max(initial=0, where=values < np.inf))
        shades = np.where(values < np.inf, _SHADES * np.minimum(values, far) / (far or 1), _UNREACHABLE)
        sources = view.source_ids if graph.spec.nearest else view.source_ids[engine : engine + 1]
        targets = view.targets or ()
        state = {
            "far": far,
            "shades": _encoded(np.where(numbers >= 0, shades, _ABSENT), "u1"),
            "source": str(sources[0]) if sources else None,
            "sources": self._located(id_column(list(sources))).tolist(),
            "targets": self._located(id_column(list(targets[:: 1 + len(targets) // (_MOST_TARGETS + 1)]))).tolist(),
            "path": self._path(subject, given.get("vertex", "")),
        }
        if view.sources is not None:
            order = np.zeros(len(view.sources), np.int64)
            order[view.find_all(id_column(list(sources)))] = self._hues_of(sources)
            state["regions"] = _encoded(order[view.sources[numbers]], "<u2")
        if not self.is_thinned and (edges := view.edges()) is not None:
            places = np.full(view.size, -1)
            places[numbers[numbers >= 0]] = np.flatnonzero(numbers >= 0)
            ends = places[edges]
            state["edges"] = _encoded(ends[ends.min(axis=1) >= 0], "<u2")
        return state

    def _hues_of(self, sources: tuple[Vertex, ...]) -> list[int]:
        """A source keeps its hue while others come and go. A new one takes the first that is free."""
        kept = {source: self._hues[source] for source in sources if source in self._hues}
        free = filterfalse(set(kept.values()).__contains__, count())
        self._hues = {source: kept[source] if source in kept else next(free) for source in sources}
        return list(self._hues.values())

    def _path(self, subject: Subject, text: str) -> list[list[float]]:
        _, view, engine = subject
        with suppress(EdgeError):
            index = view.find(id_from_text(text))
            if index is not None and view.source_ids and view.distances(engine)[index] < np.inf:
                steps = view.path(engine, index)
                kept = np.r_[steps[:: 1 + len(steps) // _MOST_PATH_POINTS], steps[-1]]
                points: list[list[float]] = self._located(view.names(kept)).tolist()
                return points
        return []

    def _located(self, vertices: NDArray[Any]) -> NDArray[Any]:
        places = self._places.find_all(vertices)
        return np.asarray(self._points[places[places >= 0]].round(5))


def _thinned(points: NDArray[Any]) -> NDArray[np.int32]:
    cells = _FINEST_GRID
    while True:
        x, y = (points * cells).astype(np.int64).T
        kept = np.unique(x * (cells + 1) + y, return_index=True)[1]
        if len(kept) <= _MOST_DOTS:
            return kept.astype(np.int32)
        cells = cells * 7 // 8


def _encoded(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
