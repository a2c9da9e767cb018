cimport cython
from stream_sssp._engine.repair.filter cimport DeltaFilter
from stream_sssp._engine.repair.hubs cimport Hubs, Span
from stream_sssp._engine.structures.collectors cimport VertexList, VertexSet, put
from stream_sssp._engine.structures.graph cimport Graph, Label, Node
from stream_sssp._engine.structures.heap cimport Heap
from stream_sssp._engine.structures.label_table cimport LabelTable
from stream_sssp._engine.structures.graph_store cimport GraphStore

cdef enum:
    # A label that falls by this much of the play along its whole path starts a wave that nothing will absorb. Such a
    # wave gives the play back as it goes, in place of using it up.
    LARGE_FALL_PERCENT = 50
    ONE_WAY_ON = 2  # The degree of a vertex along a two-way road.

@cython.final
cdef class Labels:
    cdef GraphStore store
    cdef Graph graph
    cdef LabelTable table
    cdef DeltaFilter filter
    cdef Heap heap
    cdef Hubs hubs
    cdef VertexSet reparented, walked
    cdef VertexList sources
    cdef bint tracks_parents, is_muted
    cdef double stretch, pull, centre
    cdef long long settled, work
    cdef void set_stretch(self, double stretch, double pull, double centre) noexcept nogil
    cdef bint is_source(self, int vertex) noexcept nogil
    cdef void set_parent(self, int parent, int vertex) noexcept nogil
    cdef int relax(self, int tail, int head, double weight) except -1 nogil
    cdef int drain(self) except -1 nogil
    cdef int solve(self, double factor) except -1 nogil
    cdef int solve_from_sources(self, double factor) except -1 nogil
    cdef inline int _count_step(self, Py_ssize_t arcs) except -1 nogil
    cdef inline int _report(self, int vertex, Label* label) except -1 nogil
    cdef inline int _relax_all(self, int vertex, double label, Span arcs) except -2 nogil
    cdef inline int _relax_exactly(self, int vertex, double label, Span arcs) except -1 nogil
    cdef int _relax_hub(self, int vertex, double label) except -2 nogil
    cdef inline int _queue(self, int parent, int vertex, double label) except -1 nogil
    cdef inline void _fetch_ahead(self) noexcept nogil
    cdef inline void _fetch_heads(self, Node* node) noexcept nogil

cdef inline Span arcs_of(Graph graph, int vertex) noexcept nogil:
    return Span(graph.arcs + graph.nodes[vertex].first, graph.nodes[vertex].degree)
