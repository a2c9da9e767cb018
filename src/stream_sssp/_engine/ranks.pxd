cimport cython
from libc.stdint cimport uint64_t
from stream_sssp._engine.memory cimport Buffer

@cython.final
cdef class Marks:
    cdef Buffer word_store, count_store, block_store, group_store
    cdef uint64_t* words
    cdef unsigned char* counts
    cdef int* blocks
    cdef int* groups
    cdef int last_word, before_last
    cdef int mark(self, int position) noexcept nogil
