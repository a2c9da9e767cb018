cimport cython
from libc.stdint cimport int64_t
from stream_sssp._engine.runtime.memory cimport Buffer

cdef enum Kind:
    INTEGER = 0
    DIGITS = 1   # an integer that first came as a string
    TEXT = 2
    ARRIVED = 4  # a flag: clear while the vertex is only predicted, and once it has lost its last edge
    NAMED = 8    # a flag: it has arrived before, so its type is settled
    KEPT = 16    # a flag: it is a source, and so stays without an edge

cdef packed struct Slot:
    int64_t number
    int index    # -1 in an empty slot

@cython.final
cdef class Ids:
    cdef Buffer slot_store, number_store, kind_store
    cdef Slot* slots
    cdef size_t mask, shift
    cdef int64_t* numbers  # the integer, or the place in `texts`
    cdef unsigned char* kinds
    cdef dict by_text
    cdef list texts
    cdef readonly Py_ssize_t size, arrived
    cdef bint has_strings
    cdef inline size_t _home(self, int64_t number) noexcept
    cdef inline Slot* _slot(self, int64_t number) noexcept
    cdef int _rehash(self, size_t slots) except -1
    cdef int _append(self, int64_t number, int kind) except -1
    cdef void arrive(self, int index, bint as_text) noexcept
    cdef void arrive_as_added(self, int index) noexcept
    cdef void drop_source(self, int index) noexcept
    cdef void depart(self, int index) noexcept
    cdef inline int _add_number(self, int64_t number, int kind) except -1
    cdef int add_ends(self, object tail, object head, double weight, int* tail_index, int* head_index) except -1
    cpdef int add(self, object vertex, bint arrived) except -1
    cpdef int find(self, object vertex) except -2
    cpdef object name(self, int index)
