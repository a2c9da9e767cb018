"""Cuts a prediction into the stages of a forecast (see `forecast`), and notices when they are not worth solving.

A longer stage has fewer floors to store and read, but its floors lie further below the truth, so fewer vertices are
dead. The length adapts to keep the second cost a small share of the first.
"""

import math

import numpy as np

from stream_sssp._engine.arrays import NO_ARCS, Arcs, Stages
from stream_sssp._engine.learned.forecast import StageSolver
from stream_sssp._engine.live.elastic import LEAST_VERTICES

_SHORTEST_STAGE = 8  # Fewer edges than this gain nothing from being solved together.
# As shares of a stage's work: the waste past which the next is shorter, and past which it is solved again in halves.
_SOME_WASTE, _MOST_WASTE = 0.5, 2
# The floors may take about as much memory as the graph will; a small graph's may take 64 MB.
_FLOORS_AN_ARC, _LEAST_FLOORS = 6, 1 << 23
# Reading a floor costs a fraction of a Dijkstra step, so stages pay if they spare this share of their own steps.
_LEAST_SPARED = 0.5
# On a graph that is large enough for play, they must also spare this many steps an edge, which reading them costs.
_SPARED_AN_EDGE = 1
# Stages that spare too small a share, though they have settled each vertex five times, are futile. Solving then stops,
# once it has taken more than a few hundredths of a second.
_TRIAL_STEPS, _LEAST_TRIAL, _CHEAP_STEPS = 5, 256, 500_000


def solve_stages(
    prediction: Arcs,
    undirected: bool,
    sources: list[int],
    vertices: int,
    slack: float,
    past: Arcs = NO_ARCS,
    first: int = 0,
    may_give_up: bool = True,
) -> Stages:
    """The prediction from the position `first` up to its first deletion, on top of the arcs that have come.

    With `may_give_up`, there are no stages if they are futile: if they would spare too little work.
    """
    deletions = np.flatnonzero(prediction.weights[first:] == math.inf)
    prediction = prediction.take(slice(first, first + deletions[0] if len(deletions) else None))
    size, offset, arcs_an_edge = prediction.size, past.size, 1 + undirected
    sequence = prediction.both_ways() if undirected else prediction
    solver = StageSolver(past.then(sequence) if offset else sequence, vertices, sources, slack)
    del prediction, sequence
    most_floors = max(_FLOORS_AN_ARC * (offset + arcs_an_edge * size), _LEAST_FLOORS)
    ends: list[int] = []
    counts: list[int] = []
    start, length, work, spared, is_futile = 0, _SHORTEST_STAGE, 0.0, 0.0, False
    solver.solve(0, offset)
    floors = solver.keep()
    while start < size and floors < most_floors:
        if is_futile and may_give_up and work > _CHEAP_STEPS:
            break
        end = min(start + length, size)
        stage_work, stage_spared, waste = solver.solve(offset + arcs_an_edge * start, offset + arcs_an_edge * end)
        if waste > _MOST_WASTE * stage_work and length > _SHORTEST_STAGE:
            solver.undo()
            length //= 2
            continue
        floors = solver.keep()
        ends.append(first + end)
        counts.append(floors)
        start, work, spared = end, work + stage_work, spared + stage_spared
        is_futile = spared < _LEAST_SPARED * work and work > _TRIAL_STEPS * vertices + _LEAST_TRIAL
        if waste > _SOME_WASTE * stage_work:
            length = max(_SHORTEST_STAGE, length - length // 3)
        elif length < size:
            length += length // 2
    is_futile |= vertices >= LEAST_VERTICES and spared < _SPARED_AN_EDGE * start
    is_futile |= vertices >= LEAST_VERTICES and spared < _LEAST_SPARED * work
    if is_futile and may_give_up:
        ends, counts, floors = [], [], 0
    return Stages(np.array(ends, np.int32), np.array(counts, np.int64), *solver.first_floors(floors), is_futile)
