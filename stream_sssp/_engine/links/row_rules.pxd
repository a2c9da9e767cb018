cimport cython
from libc.stdint cimport int64_t

from stream_sssp._engine.links.changes cimport ArcChanges
from stream_sssp._engine.links.index cimport LinkIndex, LinkState
from stream_sssp._engine.links.table cimport LinkTable
from stream_sssp._engine.links.ways cimport RowWays, WayMemory

# A batch's columns. Those that it lacks are NULL.
cdef struct RowColumns:
    int* tails  # -1 in a row without ends
    int* heads
    int* links  # -1 for an id that is unknown
    double* weights
    double* backs
    double* times
    int64_t* copies
    unsigned char* ops
    unsigned char* ways
    unsigned char* has_costs
    unsigned char* in_tick
    unsigned char* cost_ways

@cython.final
cdef class RowRules:
    cdef LinkTable table
    cdef LinkIndex index
    cdef WayMemory ways
    cdef ArcChanges out
    cdef int purpose
    cdef Py_ssize_t row
    cdef bint in_tick        # whether the next row belongs to the same tick
    cdef bint is_late_replacement  # whether the batch is a replacement that has come too late

    cdef int apply_columns(self, RowColumns* rows, Py_ssize_t count, ArcChanges out, int purpose) except -1
    cdef int _apply_rows(self, RowColumns* rows, Py_ssize_t count) except -1 nogil
    cdef int _begin_replacing(self, RowColumns* rows, Py_ssize_t count) except -1 nogil
    cdef bint _is_older_than_its_road(self, int pair, double time) noexcept nogil
    cdef inline void _fetch(self, RowColumns* rows, Py_ssize_t row) noexcept nogil
    cdef inline int _apply_row(self, RowColumns* rows) except -1 nogil
    cdef inline void _end_event(self, int outcome, int marks) noexcept nogil
    cdef inline bint _name(self, int link) noexcept nogil
    cdef inline bint _is_late_for_link(self, int link, double time) noexcept nogil
    cdef inline bint _would_build_on_expired(self, int link, int op) noexcept nogil
    cdef inline int _apply_to_link(self, RowColumns* rows, int op, double time) except -1 nogil
    cdef inline int _read(self, RowColumns* rows, int link, LinkState* state) except -1 nogil
    cdef inline int _apply_to_ends(self, RowColumns* rows, int op, double time) except -1 nogil
    cdef bint _is_late_row(self, RowWays* road, double time) noexcept nogil
    cdef int _complete(self, RowWays* road, double time) except -1 nogil
    cdef inline int _apply_to_way(
        self, RowWays* road, bint is_back, long long copies, int op, double time, bint is_late
    ) except -1 nogil
