# mypy: disable-error-code="attr-defined"
"""The delta filter: decides which labels become deltas.

An engine's label X is the length of a real path or more, and at most `stretch` times the true distance d. The filter
keeps the published distance D in the *band* from X to `(1 + epsilon) / stretch` times X, and so within `1 + epsilon`
of d.

While weights only fall, X is published as it is. Once they rise too, a label that creeps out of the band is published
at the band's middle, so that a wobbling weight soon causes no more deltas. An exact label that jumps stays exact.
"""

import cython
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.stream_sssp._engine.repair.states import CHANGING, CHANGING_WITH_PLAY, State, is_two_sided
from cython.cimports.stream_sssp._engine.structures.collectors import DeltaLog, VertexSet
from cython.cimports.stream_sssp._engine.structures.graph import Label
from cython.cimports.stream_sssp._engine.structures.label_table import LabelTable, label_of, next_held

from stream_sssp._engine.repair.rules import Rules


class DeltaFilter:
    """Deltas go to `log`, under `row`. Once weights rise, labels may move twice, and wait in `unreviewed`."""

    def __init__(self, table: LabelTable, state: State, log: DeltaLog, unreviewed: VertexSet, rules: Rules) -> None:
        self.table, self.state, self.log, self.unreviewed = table, state, log, unreviewed
        self.bound, self.step, self.radius = rules.bound, rules.step, rules.radius
        self.set_stretch(1)

    def set_stretch(self, stretch: cython.double) -> cython.void:
        """A larger stretch narrows the band, so every vertex must then be reviewed."""
        self.band = max(self.bound / stretch, self.step)
        self.headroom = sqrt(self.band)
        # A label beyond it proves that the vertex lies outside the radius. The margin is for rounding.
        self.entry = self.radius * (1 + 1.0001 * (stretch - 1))

    def publish(self, vertex: cython.int, distance: cython.double) -> cython.int:
        self.log.add(self.row, vertex, distance)
        label_of(self.table, vertex).published = distance
        return 1

    def offer(self, vertex: cython.int, distance: cython.double, floor: cython.double) -> cython.int:
        """Publish a label that fell, unless the band or `floor`, a lower bound on d, shows that there is no need."""
        published: cython.double = label_of(self.table, vertex).published
        if published <= self.band * distance or published <= self.bound * floor:
            return 0
        if published == INFINITY and (distance > self.entry or distance >= self.table.unreached):
            return 0
        return self.publish(vertex, distance)

    def review(self, vertex: cython.int) -> cython.int:
        """Bring a vertex's published distance into its label's band, from either side."""
        label: cython.double = label_of(self.table, vertex).value
        published: cython.double = label_of(self.table, vertex).published
        if label >= self.table.unreached:
            return self.publish(vertex, INFINITY) if published < INFINITY else 0
        if published == INFINITY:
            if label > self.entry:
                return 0
        elif label <= published <= self.band * label:
            return 0
        if self.state.mode == CHANGING_WITH_PLAY:
            return self.publish(vertex, label * self.headroom)
        creeps: cython.bint = 0 < label <= self.headroom * published <= self.band * self.band * label
        if not (creeps and is_two_sided(self.state)):
            return self.publish(vertex, label)
        if self.state.mode == CHANGING:
            return self.publish(vertex, label * self.headroom)
        # The further the label got, the more of the new band stays behind it. From the middle, a weight that flaps by
        # most of the band's width would leave it on alternate sides for ever.
        overshoot: cython.double = published / label if published < label else published / (self.band * label)
        return self.publish(vertex, label * min(max(self.headroom * overshoot * overshoot, 1), self.band))

    def review_changed(self) -> cython.int:
        vertex: cython.int
        for vertex in self.unreviewed.members[: self.unreviewed.size]:
            self.review(vertex)
        self.unreviewed.clear()
        return 0

    def review_all(self) -> cython.int:
        vertex: cython.int = next_held(self.table, 0)
        while vertex < self.table.vertices:
            label: cython.pointer[Label] = label_of(self.table, vertex)
            if not label.value <= label.published <= self.band * label.value or label.value >= self.table.unreached:
                self.review(vertex)
            vertex = next_held(self.table, vertex + 1)
        self.unreviewed.clear()
        return 0

    def publish_ancestors(self, vertex: cython.int) -> cython.int:
        """Just beyond the radius, publishing is optional; but a published vertex's path has only published ones."""
        label: cython.pointer[Label] = label_of(self.table, vertex)
        while label.published < INFINITY and label.parent >= 0:
            vertex = label.parent
            label = label_of(self.table, vertex)
            if label.published < INFINITY:
                break
            self.publish(vertex, label.value)
        return 0
