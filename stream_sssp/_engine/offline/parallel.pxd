cimport cython
from stream_sssp._engine.live.engine cimport Engine

@cython.final
cdef class ParallelEdges:
    cdef Engine engine
    cdef tuple arrays  # keeps the pointers below alive
    cdef int* tails
    cdef int* heads
    cdef double* weights
    cdef int* places    # each edge's place in the order by ends and weight
    cdef int* lighter   # for each place, the neighbouring places that are left with the same ends, or -1
    cdef int* heavier
    cdef int delete(self, int edge) except -1 nogil
