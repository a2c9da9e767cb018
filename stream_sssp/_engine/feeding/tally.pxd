cimport cython

cdef enum:
    CHUNK = 64  # Outcomes that are counted at once.

@cython.final
cdef class Tally:
    cdef public long long events, deltas, unchanged, ignored_rises, rises, deletions, cut_offs
    cdef public long long new_edges, unknown_links, skipped, late, expired
    cdef public long long predicted, unpredicted, jumps, jump_distance_max, jump_distance_total
    cdef public long long refreshed_rows, expected_rows
    cdef void count(self, unsigned char* outcomes, Py_ssize_t events) noexcept
    cdef inline void _count(self, unsigned char* outcomes, int events) noexcept
    cdef void count_pair(self, int position, int jump) noexcept
