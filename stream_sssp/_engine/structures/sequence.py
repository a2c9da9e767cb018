"""The paper's updated prediction: arcs in order of time, also reachable by their tails."""

import cython
import numpy as np
from cython.cimports.libc.string import memmove
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.sequence import OutArc, Step
from cython.cimports.stream_sssp._native import doubles, ints

from stream_sssp._engine.arrays import Arcs


class Sequence:
    def __init__(self, arcs: Arcs, vertices: int) -> None:
        self.step_store, self.link_store, self.offset_store = Buffer(), Buffer(), Buffer()
        self.size = arcs.size
        self.vertices = vertices
        self.steps = cython.cast(cython.pointer[Step], self.step_store.fit(self.size * cython.sizeof(Step)))
        tails = ints(arcs.tails, self.size)
        heads = ints(arcs.heads, self.size)
        weights = doubles(arcs.weights, self.size)
        at: cython.int
        for at in range(self.size):
            self.steps[at] = Step(weights[at], tails[at], heads[at], 0)

    def index(self) -> cython.int:
        """Group the arcs by tail."""
        self.links = cython.cast(cython.pointer[OutArc], self.link_store.fit(self.size * cython.sizeof(OutArc)))
        self.offsets = cython.cast(
            cython.p_int, self.offset_store.filled((self.vertices + 1) * cython.sizeof(cython.int), 0)
        )
        at: cython.int
        for at in range(self.size):
            self.offsets[self.steps[at].tail] += 1
        for at in range(self.vertices):
            self.offsets[at + 1] += self.offsets[at]
        for at in range(self.size):
            step: cython.pointer[Step] = self.steps + at
            self.offsets[step.tail] -= 1
            step.link = self.offsets[step.tail]
            self.links[step.link] = OutArc(step.weight, step.head, at)
        return 0

    def move(self, origin: cython.int, target: cython.int) -> cython.void:
        """Move one arc, shifting those that it jumps over."""
        moved: Step = self.steps[origin]
        direction: cython.int = 1 if target > origin else -1
        while origin != target:
            self.steps[origin] = self.steps[origin + direction]
            self.links[self.steps[origin].link].position = origin
            origin += direction
        self.steps[target] = moved
        self.links[moved.link].position = target

    def insert(self, position: cython.int, tail: cython.int, head: cython.int, weight: cython.double) -> cython.int:
        """Add an arc. It is not reachable by its tail until the next `index`."""
        self.steps = cython.cast(cython.pointer[Step], self.step_store.fit((self.size + 1) * cython.sizeof(Step)))
        self.links = cython.cast(cython.pointer[OutArc], self.link_store.fit((self.size + 1) * cython.sizeof(OutArc)))
        memmove(self.steps + position + 1, self.steps + position, (self.size - position) * cython.sizeof(Step))
        self.steps[position] = Step(weight, tail, head, self.size)
        self.size += 1
        self.vertices = max(self.vertices, tail + 1, head + 1)
        return 0

    def export(self) -> Arcs:
        return Arcs(
            np.array([self.steps[at].tail for at in range(self.size)], np.int32),
            np.array([self.steps[at].head for at in range(self.size)], np.int32),
            np.array([self.steps[at].weight for at in range(self.size)], np.float64),
        )
