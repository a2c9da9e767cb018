cimport cython
from stream_sssp._engine.runtime.memory cimport Buffer

# What a driver may do after an arc.
cpdef enum:
    ENDS_EVENT = 1
    SETTLES = 2
    MAY_STOP = 4
    ADDS_SOURCE = 8  # The arc is none: its ends are a vertex that becomes a source, or is one no more.
    REMOVES_SOURCE = 16
    KEEPS_LIGHTER = 32  # It is an insert, in a batch that is changing.

@cython.final
cdef class Translation:
    cdef list stores
    cdef int* tails
    cdef int* heads
    cdef double* weights
    cdef int* tags
    cdef unsigned char* marks
    cdef unsigned char* arc_outcomes  # This and the next two are for the driver to fill.
    cdef int* positions
    cdef int* jumps
    cdef bint has_tags
    cdef Py_ssize_t size, capacity
    cdef readonly Py_ssize_t events
    cdef Buffer outcome_store
    cdef unsigned char* outcomes
    cdef readonly object clocks, expiries, error
    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef void* _fit(self, int store, size_t size) except NULL

cdef inline void emit(Translation out, int tail, int head, double weight, int tag) noexcept nogil:
    out.tails[out.size], out.heads[out.size], out.weights[out.size] = tail, head, weight
    out.tags[out.size], out.marks[out.size] = tag, 0
    out.size += 1
