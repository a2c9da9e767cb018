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
from cython.cimports.stream_sssp._engine.structures.changes import ChangeLog, VertexSet
from cython.cimports.stream_sssp._engine.structures.graph import Graph, Node

from stream_sssp._engine.live.rules import Rules


class DeltaFilter:
    """Deltas go to `log`, under `row`. Once `two_sided`, a label may move twice in an event, and waits in `pending`."""

    def __init__(self, graph: Graph, rules: Rules) -> None:
        self.graph = graph
        self.log: ChangeLog = ChangeLog(rules.nearest)
        self.pending = VertexSet()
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
        self.graph.nodes[vertex].published = distance
        return 1

    def offer(self, vertex: cython.int, distance: cython.double, floor: cython.double) -> cython.int:
        """Publish a label that fell, unless the band or `floor`, a lower bound on d, shows that there is no need."""
        published: cython.double = self.graph.nodes[vertex].published
        if published <= self.band * distance or published <= self.bound * floor:
            return 0
        if published == INFINITY and (distance > self.entry or distance >= self.graph.unreached):
            return 0
        return self.publish(vertex, distance)

    def review(self, vertex: cython.int) -> cython.int:
        """Bring a vertex's published distance into its label's band, from either side."""
        node: cython.pointer[Node] = self.graph.nodes + vertex
        label: cython.double = node.label
        if label >= self.graph.unreached:
            return self.publish(vertex, INFINITY) if node.published < INFINITY else 0
        if label <= node.published <= self.band * label or (node.published == INFINITY and label > self.entry):
            return 0
        creeps: cython.bint = label <= self.headroom * node.published <= self.band * self.band * label
        return self.publish(vertex, label * self.headroom if self.two_sided and (creeps or self.centres) else label)

    def review_pending(self) -> cython.int:
        vertex: cython.int
        for vertex in self.pending.members[: self.pending.size]:
            self.review(vertex)
        self.pending.clear()
        return 0

    def review_all(self) -> cython.int:
        vertex: cython.int
        for vertex in range(self.graph.vertices):
            self.review(vertex)
        self.pending.clear()
        return 0

    def publish_ancestors(self, vertex: cython.int) -> cython.int:
        """Just beyond the radius, publishing is optional; but a published vertex's path has only published ones."""
        nodes: cython.pointer[Node] = self.graph.nodes
        while nodes[vertex].published < INFINITY and nodes[vertex].parent >= 0:
            vertex = nodes[vertex].parent
            if nodes[vertex].published < INFINITY:
                break
            self.publish(vertex, nodes[vertex].label)
        return 0
