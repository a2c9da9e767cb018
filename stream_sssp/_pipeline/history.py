"""`History`: one source's distances after any event, or at any time, of a known stream."""

from collections.abc import AsyncIterator
from functools import partial
from typing import Any, Self

from stream_sssp._edges.types import Edges
from stream_sssp._paths.history import Past
from stream_sssp._paths.offline import solve
from stream_sssp._pipeline.batches import InputChunk
from stream_sssp._pipeline.live_graph import GraphKey
from stream_sssp._pipeline.processor import BATCH_SIZE
from stream_sssp._pipeline.recording import Recording
from stream_sssp._storage import stored
from stream_sssp._stream.arguments import edge_rows
from stream_sssp._stream.inputs import EdgesLike, load_map
from stream_sssp._stream.settings import KeywordOf, check_source
from stream_sssp._stream.spec import SPANS, Spec, check_keywords


class History(Past):
    """How far each vertex was from `source` after each event, within `1 + epsilon`.

    `edges` takes the forms of a prediction. With `decremental`, they all exist at the start and are deleted in order.

    Otherwise they may be a stream as `LocalPipeline` takes it, with `changing`, links, formulas, expiry and ticks.
    `start_from` is then the map, and `time` a column's name or a time for each row.
    """

    _KIND = stored.HISTORY

    def __init__(
        self,
        edges: EdgesLike,
        source: int | str,
        epsilon: float = 0.1,
        *,
        decremental: bool = False,
        undirected: bool = False,
        changing: bool = False,
        start_from: EdgesLike | None = None,
        time: Any = None,
        **settings: Any,
    ) -> None:
        check_keywords(settings, KeywordOf.HISTORY)
        named = {"changing": changing or None, "start_from": start_from, "time": time, **settings}
        given = [name for name, value in named.items() if value is not None]
        if not given:
            arcs = self._prepare(edges, epsilon, decremental, undirected, check_source(source))
            first = self._find(source)
            self._timelines = {first: solve(arcs, self._ids.size, first, self._epsilon, bool(undirected))}
            return
        if decremental:
            raise ValueError(f"a decremental history takes no {given[0]}; give its deletions as a changing stream")
        if time is None and (timed := set(SPANS).intersection(given)):
            raise ValueError(f"{min(timed)} needs time")
        spec = Spec((source,), epsilon, undirected=undirected, changing=changing, **settings)
        recording = Recording(spec, None if start_from is None else load_map(start_from, spec))
        recording.run(_chunks(edge_rows(recording.graph.stream, edges, None, None, spec.changing, time)))
        self._adopt(recording)

    @classmethod
    def _recorded(cls, recording: Recording) -> Self:
        self = cls.__new__(cls)
        self._adopt(recording)
        return self

    def _adopt(self, recording: Recording) -> None:
        graph = recording.graph
        self._epsilon, self._events, self._decremental = graph.spec.epsilon, graph.stats.events, False
        self._ids, self._timelines, self._clock = recording.ids, recording.timelines(), recording.past_clock()

    @property
    def source(self) -> int | str:
        return self._ids.name(next(iter(self._timelines)))

    def distance(self, vertex: int | str, t: int | None = None, *, time: Any = None) -> float:
        """The distance after `t` events, or at `time`; `math.inf` when unreachable or unknown."""
        if (t is None) == (time is None):
            raise ValueError("give either t, a count of events, or time")
        return self._distance(next(iter(self._timelines)), vertex, self.events_at(time) if t is None else t)

    def timeline(self, vertex: int | str) -> list[tuple[int, float]]:
        """Each `(t, distance)` at which the vertex's distance changed. Before the first, it is unreachable."""
        return self._timeline(next(iter(self._timelines)), vertex)

    @property
    def has_times(self) -> bool:
        return self._clock is not None

    def events_at(self, time: Any) -> int:
        """The last `t` at which the clock was not past `time`. With ticks, it is the end of one."""
        if self._clock is None:
            raise ValueError("this history has no times; build it with time=, like --time")
        return self._clock.events_at(time)

    def time_at(self, t: int) -> int | float | str | None:
        """The clock after `t` events, as a delta has it; None before any time."""
        self._check_count(t)
        return None if self._clock is None else self._clock.time_at(t)


async def _chunks(rows: Edges) -> AsyncIterator[InputChunk]:
    def place(start: int, _: GraphKey, row: int) -> str:
        return f"edges: row {start + row}"

    for start in range(0, rows.size, BATCH_SIZE):
        part = rows.take(slice(start, start + BATCH_SIZE))
        yield InputChunk(part, part.size, partial(place, start))
