cimport cython
from stream_sssp._engine.runtime.memory cimport Buffer

cdef struct Step:
    double weight
    int tail, head
    int link

cdef struct OutArc:
    double weight
    int head, position

@cython.final
cdef class Sequence:
    cdef Buffer step_store, link_store, offset_store
    cdef Step* steps    # in order of time
    cdef OutArc* links    # grouped by tail
    cdef int* offsets
    cdef readonly int size
    cdef int vertices
    cdef int index(self) except -1 nogil
    cdef void move(self, int origin, int target) noexcept nogil
    cdef int insert(self, int position, int tail, int head, double weight) except -1 nogil
