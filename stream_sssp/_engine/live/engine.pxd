cimport cython
from stream_sssp._engine.live.filter cimport DeltaFilter
from stream_sssp._engine.live.labels cimport Labels
from stream_sssp._engine.live.nearest cimport Nearest
from stream_sssp._engine.live.rises cimport Rises
from stream_sssp._engine.live.watcher cimport Watcher
from stream_sssp._engine.structures.changes cimport ChangeLog
from stream_sssp._engine.structures.graph cimport Graph

cdef struct Event:
    double weight       # infinite for a deletion
    int tail, head      # equal, and perhaps -1, for an event that can change nothing
    int position, jump  # in the prediction; position is -1 when the event is unpredicted

# What an event did to the graph. `arrays.Outcome` gives these to Python.
cdef enum:
    REPEATED = 0
    IGNORED = 1
    ADDED = 2
    LOWERED = 3
    RAISED = 4
    DELETED = 5

cdef class Engine:
    cdef readonly Graph graph
    cdef readonly ChangeLog log
    cdef readonly object rules
    cdef Graph mirror  # holds each arc reversed: the graph itself if undirected, or else None until the first rise
    cdef DeltaFilter filter
    cdef Labels labels
    cdef Rises rises
    cdef Nearest nearest
    cdef Watcher watcher
    cdef bint undirected, stale, unsettled, recheck
    cdef int outcome
    cdef Py_ssize_t batch
    cdef long long events
    cdef double drift  # the sum of the relative changes of weight since the first rise, each from -1 to 1
    cdef readonly long long rebuilds, fallbacks
    cdef readonly bint predicting

    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef int lowered(self, Event* event, double old_weight) except -1 nogil
    cdef int passed(self, Event* event) except -1 nogil
    cdef int repair(self) except -1 nogil
    cdef int solve(self) except -1 nogil
    cdef int prepare_paths(self) except -1 nogil
    cdef int begin_rises(self) except -1 nogil
    cdef int tighten(self) except -1 nogil
    cdef int review_all(self) except -1 nogil

    @cython.final
    cdef void abandon(self) noexcept nogil
    @cython.final
    cdef void abort(self) noexcept nogil
    @cython.final
    cdef int apply(self, Event* event, bint changing) except -1 nogil
    @cython.final
    cdef int settle(self, int row) except -1 nogil
    @cython.final
    cdef bint is_isolated(self, int vertex) noexcept nogil
    @cython.final
    cdef long long one_run(self) noexcept nogil
    @cython.final
    cdef int count_rebuild(self, double started) except -1 nogil
    @cython.final
    cdef int report(self, Py_ssize_t first_change) except -1 nogil
    @cython.final
    cdef int _raise(self, Event* event, double old_weight) except -1 nogil
