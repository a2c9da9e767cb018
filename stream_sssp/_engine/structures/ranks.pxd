cimport cython
from libc.stdint cimport uint64_t
from stream_sssp._engine.structures.memory cimport Buffer

@cython.final
cdef class RankedSet:
    cdef Buffer word_store, count_store, block_store, group_store
    cdef uint64_t* words
    cdef unsigned char* counts
    cdef int* blocks
    cdef int* groups
    cdef int last_word, before_last
    cdef void unmark(self, int position) noexcept nogil
    cdef int mark(self, int position) noexcept nogil
