cimport cython
from libc.stdint cimport uint64_t
from stream_sssp._engine.runtime.memory cimport Buffer

@cython.final
cdef class RankedSet:
    cdef Buffer word_store, count_store, block_store, group_store
    cdef uint64_t* words
    cdef short* before_word
    cdef int* before_block
    cdef int* in_group
    cdef int mark(self, int position) noexcept nogil
    cdef void unmark(self, int position) noexcept nogil
    cdef inline void _flip(self, int position, short change) noexcept nogil
