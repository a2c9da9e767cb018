cimport cython
from libc.stdint cimport uint64_t
from stream_sssp._engine.links.changes cimport ArcChanges
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._native cimport scramble

# Where a link lies, and what it weighs. Direction 0 leads from its pair's lower vertex to the higher one.
cdef packed struct LinkState:
    double[2] weights    # by direction; infinite where it is closed, or does not lead
    int pair             # -1 if it has no ends
    unsigned char directions  # bit 0: it leads from its tail to its head, bit 1: back. 0 if the link is absent
    unsigned char flip   # 1 if its tail is the higher vertex

# A link's flags.
cdef enum:
    QUEUED = 1    # for its expiry
    NAMED = 2     # by the replacement that is under way
    RIVALLED = 4  # Some time, it and a parallel link were both open.

cdef struct Link:
    LinkState state
    unsigned char flags
    int next, previous   # among its pair's links, or -1

cdef struct Pair:
    int low, high
    int first            # its newest link, or -1
    int[2] lightest      # by direction, or -1
    unsigned char[2] opened, map_opened  # which rows have opened its ways: see `ways.pxd`

@cython.final
cdef class LinkIndex:
    cdef Buffer link_store, pair_store, slot_store
    cdef Link* links
    cdef Pair* pairs
    cdef int* slots
    cdef size_t mask
    cdef dict crowds
    cdef bint has_crowds
    cdef public double tolerance
    cdef readonly Py_ssize_t size, present, pair_count
    cdef int grow(self, Py_ssize_t size) except -1 nogil
    cdef int* slot(self, int tail, int head) noexcept nogil
    cdef int pair(self, int tail, int head) except -1 nogil
    cdef int link_at(self, int pair, int flip) noexcept nogil
    cdef void place(self, int link, LinkState* state, ArcChanges out) noexcept nogil
    cdef inline void _weigh(self, int link, int direction, double weight, ArcChanges out) noexcept nogil
    cdef int _lightest_rival(self, int link, int direction, double below) noexcept nogil
    cdef void _index_crowd(self, int link, int direction) noexcept
    cdef void _join_crowd(self, int link, int direction) noexcept
    cdef int _lightest_of_crowd(self, int link, int direction) noexcept
    cdef int _rehash(self, size_t slots) except -1 nogil

cdef inline int* home_of(LinkIndex index, int tail, int head) noexcept nogil:
    return index.slots + (scramble(<uint64_t>min(tail, head) << 32 | <unsigned int>max(tail, head)) & index.mask)
