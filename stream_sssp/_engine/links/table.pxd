cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from stream_sssp._engine.links.changes cimport ArcChanges
from stream_sssp._engine.links.index cimport LinkIndex, LinkState
from stream_sssp._engine.links.ways cimport RowWays, WayMemory
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.heap cimport Heap
from stream_sssp._engine.structures.ids cimport Ids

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
cdef class LinkTable:
    cdef readonly Ids ids, vertices
    cdef readonly LinkIndex index
    cdef readonly WayMemory ways
    cdef readonly object order
    cdef readonly bint undirected, holds_edges
    cdef readonly double clock, span
    cdef public double replaced_at
    cdef readonly int time_kind
    cdef readonly Py_ssize_t mapped
    cdef readonly long long discards
    cdef Buffer time_store, original_store
    cdef double* times
    cdef Py_ssize_t timed
    cdef LinkState* originals
    cdef Heap queue
    # These are about the batch that is under way.
    cdef ArcChanges out
    cdef int purpose
    cdef long long expiries
    cdef bint is_late_graph, in_tick
    cdef Py_ssize_t row

    cdef int apply_columns(self, RowColumns* rows, Py_ssize_t count, ArcChanges out, int purpose) except -1
    cdef int _apply_rows(self, RowColumns* rows, Py_ssize_t count) except -1 nogil
    cdef int _begin_replacing(self, RowColumns* rows, Py_ssize_t count) except -1 nogil
    cdef inline void _fetch(self, RowColumns* rows, Py_ssize_t row) noexcept nogil
    cdef inline int _apply_row(self, RowColumns* rows) except -1 nogil
    cdef inline int _apply_to_link(self, RowColumns* rows, int op, double time) except -1 nogil
    cdef inline int _read(self, RowColumns* rows, int link, LinkState* state) except -1 nogil
    cdef inline int _apply_to_ends(self, RowColumns* rows, int op, double time) except -1 nogil
    cdef inline bint _is_late_row(self, RowWays* ways, double time) noexcept nogil
    cdef int _complete(self, RowWays* ways, double time) except -1 nogil
    cdef inline int _apply_to_way(self, RowWays* ways, bint is_back, long long copies, int op, double time, bint is_late) except -1 nogil
    cdef inline int _link_at(self, int pair, int tail, int head) noexcept nogil
    cdef int _new_link(self, int pair, int flip) except -1 nogil
    cdef inline bint _name(self, int link) noexcept nogil
    cdef inline bint _is_late(self, int link, double time) noexcept nogil
    cdef inline int _write(self, int link, LinkState* state, bint keeps_lighter, double time) except -1 nogil
    cdef inline int _put(self, int link, LinkState* state, double time) except -1 nogil
    cdef inline LinkState _absent(self, int link) noexcept nogil
    cdef inline void _end_event(self, int outcome, int marks) noexcept nogil
    cdef int _remove_all(self, double time, bint but_named) except -1 nogil
    cdef inline int _expire(self, int spared) except -1 nogil
    cdef inline bint _would_build_on_expired(self, int link, int op) noexcept nogil
    cdef inline int _lapse(self, int link) except -1 nogil
    cdef int _grow(self, Py_ssize_t size) except -1 nogil

# The one rule of expiry. A time of -inf is none, and never expires.
cdef inline bint has_expired(LinkTable table, double time) noexcept nogil:
    return table.clock - time > table.span and time > -INFINITY

cdef inline double time_of(LinkTable table, int link) noexcept nogil:
    return table.times[link] if table.times != NULL and link >= 0 else -INFINITY
