cimport cython
from libc.stdint cimport int64_t
from stream_sssp._engine.structures.collectors cimport VertexList, VertexSet
from stream_sssp._engine.structures.heap cimport Heap
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.sequence cimport Sequence

cdef struct Reach:
    double now, before  # the distance with the stage, and without it

cdef struct Cost:
    double work, spared, waste

@cython.final
cdef class Forecast:
    cdef object stages  # keeps the pointers below alive
    cdef int* ends
    cdef int64_t* counts
    cdef int* vertices
    cdef float* floors
    cdef Py_ssize_t count, read
    cdef int stage, front, end
    cdef void advance(self, int position) noexcept nogil

@cython.final
cdef class StageSolver:
    cdef Sequence sequence
    cdef Heap heap
    cdef VertexSet fallen
    cdef VertexList vertices
    cdef Buffer reach_store, fall_store, floor_store
    cdef Reach* reach
    cdef int* falls
    cdef float* floors
    cdef double slack
    cdef long long settled
    cdef int _solve(self, int start, int end, Cost* cost) except -1 nogil
    cdef int _keep(self) except -1 nogil
