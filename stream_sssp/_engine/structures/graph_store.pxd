cimport cython
from stream_sssp._engine.structures.collectors cimport VertexSet
from stream_sssp._engine.structures.graph cimport Arc, Graph
from stream_sssp._engine.structures.label_table cimport Holders
from stream_sssp._engine.runtime.memory cimport Buffer

cdef struct Event:
    double weight       # infinite for a deletion
    double old_weight   # filled in by the store; the same as `weight` if the event changed nothing
    int tail, head      # equal, and perhaps -1, for an event that can change nothing
    int tag             # for the arc: its link, or -1
    int position, jump  # in the prediction; position is -1 when the event is unpredicted

# What an event did to the graph. From ADDED on, it changed it.
cdef enum Outcome:
    REPEATED
    IGNORED
    LATE     # This and the next come from a table of links.
    UNKNOWN
    ADDED
    MOVED_SOURCE
    LOWERED
    RAISED
    DELETED

@cython.final
cdef class GraphStore:
    cdef readonly Graph graph
    cdef Graph mirror  # holds each arc reversed: the graph itself if undirected, or else None until the first rise
    cdef readonly bint undirected, has_risen
    cdef Buffer pending_store
    cdef Event* pending_changes
    cdef Py_ssize_t pending_count, pending_capacity
    cdef long long events
    cdef double drift  # the sum of the relative changes of weight since the first rise, each from -1 to 1
    cdef long long changes
    cdef Holders holders
    cdef double unreached
    cdef bint lends_nodes, is_shared
    cdef object target_flags
    cdef unsigned char* targets  # NULL if every vertex is one
    cdef Py_ssize_t targeted
    cdef VertexSet unreviewed, walked, reparented
    cdef bint is_changed, walks_roads
    cdef double most_pending
    cdef bint is_overhauled, has_stale_mirror
    cdef Buffer turns, earlier_labels  # for whichever engine is sweeping
    cdef public long long swept_vertices, queued_vertices, orders_learned
    cdef void mend_mirror(self) noexcept nogil
    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef int apply(self, int tail, int head, double weight, int tag, int position, int jump, bint changing) except -1 nogil
    cdef void clear_pending(self) noexcept nogil
    cpdef int begin_rises(self) except -1
    cpdef Py_ssize_t edge_count(self) noexcept
    cdef bint is_target(self, int vertex) noexcept nogil
    cdef bint is_isolated(self, int vertex) noexcept nogil
    cdef inline int _lower(self, Event* event, Arc* arc) except -1 nogil
    cdef int _raise(self, Event* event) except -1 nogil
