cimport cython
from libc.stdint cimport uint64_t
from stream_sssp._engine.runtime.memory cimport Buffer

cdef struct Entry:
    double weight
    int tail, head
    int[2] next  # the next position with these endpoints, and the next with this weight too; or -1

cdef struct Cell:
    int position  # no unpaired entry of the chain lies before it; -1 in an empty cell
    unsigned int tag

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

@cython.final
cdef class Pairing:
    cdef Buffer entry_store, ends_store, weight_store
    cdef Entry* entries
    cdef Cell* tables[2]
    cdef uint64_t[2] cells
    cdef RankedSet paired
    cdef readonly int size, cursor, marked
    cdef readonly bint undirected
    cdef int jump
    cdef int _index(self, int table) except -1 nogil
    cdef inline bint _is_paired(self, int position) noexcept nogil
    cdef inline uint64_t _hash(self, int table, int tail, int head, double weight) noexcept nogil
    cdef inline Cell* _home(self, int table, uint64_t code) noexcept nogil
    cdef inline Cell* _cell(self, int table, int tail, int head, double weight) noexcept nogil
    cdef inline int _earliest(self, int table, int tail, int head, double weight) noexcept nogil
    cdef inline int _find(self, int tail, int head, double weight) noexcept nogil
    cdef inline void _mark(self, int position) noexcept nogil
    cdef int pair(self, int tail, int head, double weight) noexcept nogil
    cdef void pair_rows(
        self, int* tails, int* heads, double* weights, int* positions, int* jumps, Py_ssize_t count
    ) noexcept nogil
    cdef inline void _fetch_entry(self, uint64_t code) noexcept nogil
    cdef void unpair(self, int position) noexcept nogil
