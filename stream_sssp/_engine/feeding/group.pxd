cimport cython
from stream_sssp._engine.live.engine cimport Engine
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.collectors cimport DeltaLog
from stream_sssp._engine.structures.graph_store cimport Event, GraphStore

@cython.final
cdef class SweepPolicy:
    cdef double share
    cdef bint expects_overhaul
    cdef double most_pending(self, Py_ssize_t arcs) noexcept nogil
    cdef void note_repair(self, Py_ssize_t changes, double work, double solve_work, Py_ssize_t arcs) noexcept nogil
    cdef void note_overhaul(self, long long changes, Py_ssize_t arcs) noexcept nogil

@cython.final
cdef class EngineGroup:
    cdef readonly GraphStore store
    cdef readonly DeltaLog log
    cdef readonly dict by_source
    cdef Engine only  # its engine, if it has one and can have no other in the meantime
    cdef object open_engine
    cdef SweepPolicy policy  # None for engines that always repair
    cdef long long changes  # the store's, when it last settled
    cdef dict members, leaving, positions
    cdef list sizes
    cdef int place
    cdef bint is_nearest
    cdef Buffer everyone_store, due_store
    cdef void** everyone  # the engines, with the `unpaged` first
    cdef void** due
    cdef Py_ssize_t count, unpaged, due_count, turn, vertices
    cdef bint is_chosen, has_leavers
    cdef long long work
    cdef readonly long long settled_by_leavers
    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef int move_source(self, int vertex, bint is_added) except -1
    cdef bint is_behind(self) noexcept nogil
    cdef int settle(self, int row) except -1 nogil
    cdef void set_most_pending(self, bint is_large) noexcept nogil
    cdef void _note_cost(self, long long work) noexcept nogil
    cdef void _choose(self) noexcept nogil
    cdef inline void _call(self, void* engine) noexcept nogil
    cdef inline void _call_holders(self, int vertex, Event* event) noexcept nogil
    cdef void fetch(self, int* tails, int* heads) noexcept nogil
    cdef int _add(self, Engine engine) except -1
    cdef int _remove(self, Engine engine) except -1
    cdef int _move(self, Py_ssize_t origin, Py_ssize_t target) except -1
    cdef int _drop_leavers(self) except -1
