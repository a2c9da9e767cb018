cimport cython
from stream_sssp._engine.changes cimport VertexSet
from stream_sssp._engine.heap cimport Heap
from stream_sssp._engine.memory cimport Buffer
from stream_sssp._engine.sequence cimport Sequence

cdef struct Floor:
    int vertex
    float distance

cdef struct Stage:
    Py_ssize_t floors_end
    int end

cdef struct Reach:
    double now, before

cdef struct Cost:
    double work, spared, waste

@cython.final
cdef class Forecast:
    cdef Buffer floor_store, stage_store
    cdef Floor* floors
    cdef Stage* stages
    cdef Py_ssize_t count, read
    cdef bint is_futile
    cdef int stage, front, end
    cdef Py_ssize_t advance(self, int position) noexcept nogil
    cdef int _add_stage(self, Solver solver, int end) except -1 nogil

@cython.final
cdef class Solver:
    cdef Sequence sequence
    cdef Heap heap
    cdef VertexSet fallen
    cdef Buffer reach_store
    cdef Reach* reach
    cdef double slack
    cdef int solve(self, int start, int end, Cost* cost) except -1 nogil
    cdef void undo(self) noexcept nogil
