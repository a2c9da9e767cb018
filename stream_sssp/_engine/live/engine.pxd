cimport cython
from stream_sssp._engine.repair.filter cimport DeltaFilter
from stream_sssp._engine.repair.labels cimport Labels
from stream_sssp._engine.repair.nearest cimport Nearest
from stream_sssp._engine.repair.routes cimport Routes
from stream_sssp._engine.repair.states cimport PREDICTING, SETTLED, State
from stream_sssp._engine.repair.watcher cimport Watcher
from stream_sssp._engine.structures.collectors cimport DeltaLog, VertexList
from stream_sssp._engine.structures.graph cimport Graph, Label
from stream_sssp._engine.structures.label_table cimport LabelTable, label_of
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
    cdef Routes routes
    cdef Watcher watcher
    cdef VertexList moved  # sources that have come, or as ~vertex gone, since the last repair
    cdef readonly int own_source  # -1 with `nearest`
    cdef bint is_due
    cdef Py_ssize_t first_delta  # of those in the log that have not been reported; -1 between two repairs
    cdef readonly long long rebuilds, fallbacks, followed, expected
    cdef readonly str unused_because
    cdef bint may_fall_back

    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef int lowered(self, Event* event) except -1 nogil
    cdef int raised(self, Event* event) except -1 nogil
    cdef int passed(self, Event* event) except -1 nogil
    cdef int source_left(self, int vertex) except -1 nogil
    cdef int repair(self) except -1 nogil
    cdef int _log_published(self, DeltaLog log, int vertex) except -1 nogil
    cdef int solve(self) except -1 nogil
    cdef int label_all(self) except -1 nogil
    cdef double solve_work(self) noexcept nogil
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
    cdef inline int _follow_changes(self) except -1 nogil
    @cython.final
    cdef int _follow_sources(self) except -1 nogil
    @cython.final
    cdef int report(self) except -1 nogil
    @cython.final
    cdef long long one_run(self) noexcept nogil
    @cython.final
    cdef int count_rebuild(self, double started) except -1 nogil

cdef inline bint breaks_a_rule(Engine engine, Event* event, int vertex, Label* tail, Label* head) noexcept nogil:
    """For the arc out of `vertex`. Another link on an arc of the tree counts too, if anybody follows the parents."""
    if head.parent == vertex:
        if tail.value + event.weight > head.value or (event.tag >= 0 and engine.labels.tracks_parents):
            return True
    return tail.value + engine.labels.stretch * event.weight < head.value

cdef inline bint is_concerned(Engine engine, Event* event) noexcept nogil:
    """Whether an event may call for any work of an engine."""
    if engine.state.phase != SETTLED or engine.state.mode == PREDICTING or engine.labels.hubs.count:
        return True
    if event.tail == event.head:
        return False
    cdef Label* tail = label_of(engine.table, event.tail)
    cdef Label* head = label_of(engine.table, event.head)
    return breaks_a_rule(engine, event, event.tail, tail, head) or (
        engine.store.undirected and breaks_a_rule(engine, event, event.head, head, tail)
    )
