# mypy: disable-error-code="attr-defined"
"""The paper's offline algorithm (section 4), solved lazily along one root-to-leaf path.

A subproblem is an interval of time. A vertex is alive in it if its label at the start lies in a
higher bucket than its label at the end. Solving the subproblem carries the labels from its start
to its midpoint by a Dijkstra run that lowers alive vertices only. A dead vertex is at most one
bucket off, so each level of the tree adds a factor of one bucket to the error.

Labels are lengths of real walks, and only their comparison is rounded. So the labels at the start
already satisfy every earlier edge into an alive vertex, and a solve begins from the new edges alone.
"""

import cython
from cython.cimports.libc.math import INFINITY, log
from cython.cimports.libc.stdint import INT64_MAX, int64_t
from cython.cimports.stream_sssp._engine.offline.solver import Alive, Frame, Label
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import DeltaLog, VertexSet, put
from cython.cimports.stream_sssp._engine.structures.heap import Heap, Item
from cython.cimports.stream_sssp._engine.structures.sequence import OutArc, Sequence, Step
from cython.cimports.stream_sssp._native import bits_of

_LEAST_NORMAL = cython.declare(int64_t, 1 << 52)  # The bits of the least normal double.
# In doubles. Rounding would blur a narrower bucket, so then each double is its own.
_NARROWEST_BUCKET = cython.declare(cython.double, 1e8)
_POLLED_TIMES = cython.declare(cython.int, 0xFF)  # One time can take far longer than a Dijkstra step.


class Offline:
    """After `seek(t)`, `labels` are within `slack` of the distances over the first `t` edges.

    That stays true of a label for as long as the vertex stays in its bucket.
    """

    def __init__(self, sequence: Sequence, source: int, slack: float) -> None:
        self.sequence = sequence
        self.source = source
        self.slack = slack
        self.touched = VertexSet()
        self.heap = Heap()
        self.label_store, self.alive_store = Buffer(), Buffer()

    def reset(self) -> cython.int:
        """Solve the last graph and go back to time 0. Needed whenever the set of edges changes."""
        self.sequence.index()
        self.vertices = self.sequence.vertices
        levels: cython.int = 1
        while 1 << levels <= self.sequence.size:
            levels += 1
        self.span = 1 << levels
        # From one double to the next, the logarithm grows by at most 2**-52.
        steps: cython.double = 0.999 * log(self.slack) / (levels + 1) * _LEAST_NORMAL
        self.buckets_per_step = 1 / steps if steps > _NARROWEST_BUCKET else 0
        self.touched.grow(self.vertices)
        size: cython.size_t = self.vertices
        self.labels = cython.cast(cython.pointer[Label], self.label_store.fit(size * cython.sizeof(Label)))
        self.alive = cython.cast(cython.pointer[Alive], self.alive_store.fit(size * cython.sizeof(Alive)))
        self.solves += 1
        vertex: cython.int
        for vertex in range(self.vertices):
            self.labels[vertex] = Label(INFINITY, self.solves)
            put(self.touched, vertex)
        self.labels[self.source].length = 0
        self._solve(0, self.sequence.size)
        # Frame 0 stands above the root: its midpoint is the last graph, and only its left half exists.
        self.frames[0] = Frame(0, 0, 0, 0, False)
        for vertex in range(self.vertices):
            if vertex != self.source and self.labels[vertex].length < INFINITY:
                self.alive[self.frames[0].count] = Alive(INFINITY, self.labels[vertex].length, 0, vertex)
                self.frames[0].count += 1
                self.labels[vertex].length = INFINITY
        self.depth = 0
        self.work += self.vertices + self.sequence.size
        return 0

    def bucket(self, length: cython.double) -> int64_t:
        bits: int64_t = bits_of(length)
        if length == INFINITY:
            return INT64_MAX
        if bits < _LEAST_NORMAL or self.buckets_per_step == 0:
            return bits
        return _LEAST_NORMAL + cython.cast(int64_t, bits * self.buckets_per_step)

    def seek(self, time: cython.int) -> cython.int:
        """Move the labels to `time`, adding the vertices that may have changed to `touched`."""
        frame: cython.pointer[Frame] = self.frames + self.depth
        while self.depth and not frame.start <= time < frame.start + frame.size:
            self._pop()
            frame -= 1
        while frame.count:
            half: cython.int = frame.size >> 1
            if self.depth:
                self._turn(frame, time >= frame.start + half)
            if time == frame.start + half * frame.past_middle:
                break
            self._push_child()
            frame += 1
        return 0

    def invalidate(self, first: cython.int, last: cython.int) -> cython.int:
        """The edges from `first` to `last` changed order. Returns the size of the subproblem to rebuild."""
        size: cython.int = 2
        while (first ^ last) >= size:
            size *= 2
        while self.depth and self.frames[self.depth].size <= size:
            self._pop()
        return size

    def record(
        self, start: cython.int, backwards: cython.bint, estimates: cython.p_double, log: DeltaLog
    ) -> cython.int:
        """Walk from `start` to the end, logging each change of bucket under its time.

        `estimates` holds the labels at `start`, and ends up at the end. A change is logged with the
        new label; for a replay `backwards`, with the one that it replaces.
        """
        time: cython.int
        vertex: cython.int
        for time in range(start + 1, self.sequence.size + 1):
            if not time & _POLLED_TIMES:
                poll()
            self.seek(time)
            for vertex in self.touched.members[: self.touched.size]:
                length: cython.double = self.labels[vertex].length
                if self.bucket(length) != self.bucket(estimates[vertex]):
                    log.add(time, vertex, estimates[vertex] if backwards else length)
                    estimates[vertex] = length
            self.touched.clear()
        return 0

    def _pop(self) -> cython.void:
        self._turn(self.frames + self.depth, False)
        self.depth -= 1

    def _turn(self, frame: cython.pointer[Frame], past_middle: cython.bint) -> cython.void:
        """Set the labels to the subproblem's midpoint, or back to its start."""
        if frame.past_middle == past_middle:
            return
        frame.past_middle = past_middle
        item: cython.pointer[Alive]
        for item in self.alive[frame.first : frame.first + frame.count]:
            if item.middle != item.start:
                self.labels[item.vertex].length = item.middle if past_middle else item.start
                put(self.touched, item.vertex)

    def _push_child(self) -> cython.int:
        """Solve the half of the deepest subproblem that the labels are turned to."""
        parent: cython.pointer[Frame] = self.frames + self.depth
        size: cython.int = parent.size >> 1 if self.depth else self.span
        first: cython.Py_ssize_t = parent.first + parent.count
        self.alive = cython.cast(
            cython.pointer[Alive], self.alive_store.fit((first + parent.count) * cython.sizeof(Alive))
        )
        self.solves += 1
        end: cython.Py_ssize_t = first
        item: cython.pointer[Alive]
        for item in self.alive[parent.first : first]:
            length: cython.double = item.middle if parent.past_middle else item.start
            end_bucket: int64_t = item.end_bucket if parent.past_middle else self.bucket(item.middle)
            if self.bucket(length) > end_bucket:
                self.alive[end] = Alive(length, length, end_bucket, item.vertex)
                self.labels[item.vertex].solve = self.solves
                end += 1
        start: cython.int = parent.start + size * parent.past_middle
        self.depth += 1
        self.frames[self.depth] = Frame(first, end - first, start, size, False)
        self.work += parent.count
        if end > first:
            self._solve(start, min(start + (size >> 1), self.sequence.size))
            for item in self.alive[first:end]:
                item.middle = self.labels[item.vertex].length
                self.labels[item.vertex].length = item.start
        return 0

    def _solve(self, start: cython.int, end: cython.int) -> cython.int:
        """Lower the alive vertices' labels by the edges from `start` up to `end`."""
        labels: cython.pointer[Label] = self.labels
        length: cython.double
        step: cython.pointer[Step]
        for step in self.sequence.steps[start:end]:
            length = labels[step.tail].length + step.weight
            if labels[step.head].solve == self.solves and length < labels[step.head].length:
                labels[step.head].length = length
                self.heap.push(length, step.head, 0)
        self.work += max(0, end - start)
        item: Item
        link: cython.pointer[OutArc]
        while self.heap.size:
            item = self.heap.pop()
            if item.key > labels[item.vertex].length:
                continue
            offsets: cython.p_int = self.sequence.offsets + item.vertex
            self.settled += 1
            if not self.settled & POLL_MASK:
                poll()
            self.work += 1 + offsets[1] - offsets[0]
            for link in self.sequence.links[offsets[0] : offsets[1]]:
                length = item.key + link.weight
                if link.position < end and length < labels[link.head].length and labels[link.head].solve == self.solves:
                    labels[link.head].length = length
                    self.heap.push(length, link.head, 0)
        return 0
