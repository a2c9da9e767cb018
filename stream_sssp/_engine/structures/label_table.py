# mypy: disable-error-code="attr-defined"
"""Where an engine keeps its labels: in the nodes of its graph."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.structures.graph import Graph, Label, Node
from cython.cimports.stream_sssp._engine.structures.label_table import label_of


class LabelTable:
    """A label of `unreached` or more means no path. With a finite one, no search goes beyond that distance."""

    def __init__(self, graph: Graph, unreached: float) -> None:
        self.graph, self.unreached, self.stride = graph, unreached, cython.sizeof(Node)
        self.grow(graph.vertices)

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        """The graph has grown, and so may have moved."""
        self.base = cython.cast(cython.p_char, self.graph.nodes)
        while self.vertices < vertices:
            label_of(self, self.vertices)[0] = Label(self.unreached, INFINITY, -1)
            self.vertices += 1
        return 0
