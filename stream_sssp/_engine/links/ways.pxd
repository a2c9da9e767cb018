cimport cython

from stream_sssp._engine.links.index cimport LinkIndex
from stream_sssp._engine.runtime.memory cimport Buffer

# The bits of a pair's `opened` and `map_opened`. It has a byte of each for either order of a row's ends.
cpdef enum:
    THERE = 1      # A row with these ends has opened the way from its tail to its head by a cost,
    HOME = 2       # or the way back.
    TWO_WAY = 4    # Such a row has opened both ways by a flag.
    OPENED = 7     # Those three together.
    CLOSED_SHIFT = 3  # The next three bits are those that a row with a time has cleared.
    SPARED = 64    # Only between `spare` and `clear`.

# One row on its way through `complete` and `remember`.
cdef struct RowWays:
    int tail, head
    int pair                 # -1 if its ends have none yet
    double forward, back     # NaN for a way that it says nothing of
    int stated               # its `WAYS`
    bint has_costs
    bint lacks_forward, lacks_back  # whether the graph is known to lack that way
    int own, opposite        # the new bits of its ends, and of the same ends the other way round
    bint deletes_one_way

@cython.final
cdef class WayMemory:
    cdef LinkIndex index
    cdef bint undirected
    cdef readonly bint is_used
    cdef bint has_copies, notes_halves
    cdef readonly dict copies
    cdef readonly list halved
    cdef Buffer time_store
    cdef double* times
    cdef Py_ssize_t timed

    cdef void complete(self, RowWays* row, bint is_timed) noexcept nogil
    cdef int remember(self, RowWays* row, double time) except -1 nogil
    cdef int note_map_row(self, RowWays* row) except -1 nogil
    cdef int note_cost_event(self, int tail, int head, int way, bint is_open) except -1 nogil
    cdef int delete_one_way(self, int tail, int head) except -1 nogil
    cdef double count_copies(self, int pair, int flip, double weight, long long copies) except? -1 nogil
    cdef int drop_copies(self, int pair, int flip) except -1 nogil
    cdef double time_of(self, int pair, int flip) noexcept nogil
    cdef int set_time(self, int pair, int flip, double time) except -1 nogil
    cdef void expire_row(self, int pair, int flip) noexcept nogil
    cdef int expire_link(self, int pair, int flip) except -1 nogil
    cdef void spare(self, int pair) noexcept nogil
    cdef int clear(self, bint keeps_map) except -1 nogil
    cdef int pair_of(self, int tail, int head) except -1 nogil
