"""The deltas that a stream gives before its first event: the map's, or those of a restart with other settings."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Vertex
from stream_sssp._engine.arrays import Indexes, NumberedDeltas
from stream_sssp._engine.feeding.driver import NO_LIMIT
from stream_sssp._engine.live import loading
from stream_sssp._stream.stream import Stream

_MOST_JOINED = 1 << 16  # Engines with few deltas give theirs together, up to about this many.


def of_the_map(stream: Stream) -> Iterator[NumberedDeltas]:
    return _published(stream, stream.flags_of(stream.targets), False)


def is_as_set(stream: Stream) -> bool:
    """Whether a restored stream has the sources and the targets that its settings call for."""
    spec, targets = stream.spec, stream.targets
    is_same = (
        targets is spec.targets if targets is None or spec.targets is None else _texts(targets) == _texts(spec.targets)
    )
    return is_same and _texts(stream.listed) == _texts(spec.sources)


def of_new_settings(stream: Stream) -> Iterator[NumberedDeltas]:
    """Add the sources that the settings have gained, and remove those that they have lost; likewise the targets.

    A vertex that is no target any more gets a last delta, as if it were cut off, so that no reader keeps a stale one.
    """
    spec, runner = stream.spec, stream.runner
    before, after = _texts(stream.listed), _texts(spec.sources)
    added = _numbers(stream, [source for source in spec.sources if str(source) not in before])
    removed = _numbers(stream, [source for source in stream.listed if str(source) not in after])
    stream.flags_of(spec.targets)  # It numbers the new targets, so that the two sets of flags are equally long.
    was, now = (
        np.ones(stream.ids.size, np.bool_) if each is None else stream.flags_of(each)
        for each in (stream.targets, spec.targets)
    )
    assert was is not None and now is not None
    runner.begin_moves(added, removed)
    for deltas in _published(stream, was & ~now, spec.nearest):
        yield _cut_off(deltas, spec.nearest)
    _set_targets(stream, was & now)
    for engine in stream.engines if (spec.routes or spec.nearest) and (now & ~was).any() else ():
        loading.solve_again(engine)  # The old targets' routes and the new ones' must be those of one tree.
    runner.run(NO_LIMIT, np.inf, False)
    moved = runner.read_deltas()
    runner.drop_deltas()
    runner.end()
    yield moved
    yield from _published(stream, now & ~was, spec.nearest)
    _set_targets(stream, stream.flags_of(spec.targets))
    stream.listed, stream.targets = spec.sources, spec.targets


def _published(stream: Stream, wanted: NDArray[np.bool_] | None, with_sources: bool) -> Iterator[NumberedDeltas]:
    """The wanted vertices' distances. Only `with_sources` are the sources' own among them."""
    parts, size = [], 0
    for engine in stream.engines if wanted is None or wanted.any() else ():
        deltas = engine.published(False, stream.tally.events)
        is_wanted = (deltas.vertices != deltas.sources) | with_sources
        parts.append(deltas.take(is_wanted if wanted is None else is_wanted & wanted[deltas.vertices]))
        size += len(parts[-1].t)
        if size >= _MOST_JOINED or engine is stream.engines[-1]:
            stream.tally.deltas += size
            yield NumberedDeltas.join(parts)
            parts, size = [], 0


def _cut_off(deltas: NumberedDeltas, is_nearest: bool) -> NumberedDeltas:
    none = np.full(len(deltas.t), -1, np.int32)
    sources, details = none if is_nearest else deltas.sources, dict.fromkeys(deltas.details, none)
    return NumberedDeltas(deltas.t, deltas.vertices, np.full(len(none), np.inf), sources, details)


def _set_targets(stream: Stream, flags: NDArray[np.bool_] | None) -> None:
    for group in stream.groups:
        group.store.set_targets(flags)


def _numbers(stream: Stream, vertices: list[Vertex]) -> Indexes:
    return np.array([stream.ids.add(vertex, False) for vertex in vertices], np.int32)


def _texts(vertices: Sequence[Vertex]) -> frozenset[str]:
    return frozenset(map(str, vertices))
