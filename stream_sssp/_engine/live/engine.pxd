cimport cython
from stream_sssp._engine.repair.filter cimport DeltaFilter
from stream_sssp._engine.repair.labels cimport Labels
from stream_sssp._engine.repair.nearest cimport Nearest
from stream_sssp._engine.repair.states cimport State
from stream_sssp._engine.repair.watcher cimport Watcher
from stream_sssp._engine.structures.collectors cimport DeltaLog
from stream_sssp._engine.structures.graph cimport Graph
from stream_sssp._engine.structures.label_table cimport LabelTable
from stream_sssp._engine.structures.graph_store cimport Event, GraphStore

cdef class Engine:
    cdef readonly GraphStore store
    cdef readonly Graph graph
    cdef readonly DeltaLog log
    cdef readonly object rules
    cdef State state
    cdef LabelTable table
    cdef DeltaFilter filter
    cdef Labels labels
    cdef Nearest nearest
    cdef Watcher watcher
    cdef Py_ssize_t first_delta  # of those in the log that have not been reported; -1 between two repairs
    cdef readonly long long rebuilds, fallbacks, followed, expected
    cdef readonly str unused_because
    cdef bint may_fall_back

    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef int lowered(self, Event* event) except -1 nogil
    cdef int raised(self, Event* event) except -1 nogil
    cdef int passed(self, Event* event) except -1 nogil
    cdef int repair(self) except -1 nogil
    cdef int solve(self) except -1 nogil
    cdef int prepare_paths(self) except -1 nogil
    cdef int begin_rises(self) except -1
    cdef double stretch_in(self, int mode) except -1
    cdef bint is_dead(self, int vertex) noexcept nogil

    @cython.final
    cdef int change_mode(self, int trigger) except -1 nogil
    @cython.final
    cdef int stop_predicting(self, const char* reason) except -1 nogil
    @cython.final
    cdef int interrupt(self) except -1 nogil
    @cython.final
    cdef int settle(self, int row) except -1 nogil
    @cython.final
    cdef inline int _follow_news(self) except -1 nogil
    @cython.final
    cdef int report(self) except -1 nogil
    @cython.final
    cdef long long one_run(self) noexcept nogil
    @cython.final
    cdef int count_rebuild(self, double started) except -1 nogil
