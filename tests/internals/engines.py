"""Looks into a `ShortestPaths` or a `DistanceTable`, and brings about states that small graphs seldom reach."""

from contextlib import contextmanager
from unittest import mock

from stream_sssp._engine.learned import lookahead
from stream_sssp._engine.live import invariants
from stream_sssp._paths import offline
from stream_sssp._stream.stream import Stream


def _stream(paths):
    return paths._updater.stream


def check_invariants(paths):
    for engine in _stream(paths).engines:
        invariants.check(engine)


def make_elastic(paths):
    """A small graph stays exact by itself. This makes the default engine use play, and recentre often."""
    engine = _stream(paths).engines[0]
    if hasattr(engine, "period"):
        engine.least_vertices, engine.period = 0, 0.02
        engine.recentre_next()


def recentre_next(paths):
    if hasattr(engine := _stream(paths).engines[0], "recentre_next"):
        engine.recentre_next()


def begin_handover(paths):
    """Takes a copy of the state, from which a successor starts. Returns a function that ends the handover.

    That function takes the arguments of an `update_many` with what `paths` has had since, and returns the successor.
    """
    stream, state = _stream(paths), _stream(paths).state()

    def finish(*since):
        successor = paths._around(Stream(stream.spec, stream.prediction(), state))
        if since:
            successor.update_many(*since, coalesce=True)
        _stream(successor).take_over(_stream(paths))
        return successor

    return finish


def handed_over(paths):
    return begin_handover(paths)()


def work_done(paths):
    """The arcs and vertices that the first engine has looked at."""
    return _stream(paths).engines[0].work


def slots_held(paths):
    """How many things of each kind there is room for, be they present or gone."""
    stream = _stream(paths)
    held = {"vertices": stream.ids.size, "arcs": stream.engines[0].store.space()[0]}
    held |= {"links": stream.table.index.size, "pairs": stream.table.index.pair_count}
    return held


def held_by_this_thread(paths):
    """A context in which the object is in the middle of a call."""
    return paths._updater.lock


@contextmanager
def compactions():
    """Yields a list, which gets the number of edges of each graph that is built anew."""
    sizes, copy = [], Stream.copy
    with mock.patch.object(Stream, "copy", lambda stream: sizes.append(stream.stats().edges) or copy(stream)):
        yield sizes


@contextmanager
def forecasts_solved():
    """Yields a mock that counts how often a prediction is solved for a warm start."""
    with mock.patch.object(lookahead, "solve_stages", wraps=lookahead.solve_stages) as solving:
        yield solving


@contextmanager
def offline_trees_built():
    """Yields a mock that counts how often a history runs the paper's offline algorithm."""
    with mock.patch.object(offline, "Tree", wraps=offline.Tree) as building:
        yield building


def interrupted_after_the_link_table():
    """A context in which Ctrl-C comes once rows without times are in the link table, and not yet in an engine."""
    return mock.patch("stream_sssp._engine.feeding.runner.events_of", side_effect=KeyboardInterrupt)
