cimport cython
from stream_sssp._engine.live.engine cimport Engine
from stream_sssp._engine.structures.changes cimport ChangeLog
from stream_sssp._engine.structures.ids cimport Ids
from stream_sssp._engine.structures.pairing cimport Pairing

@cython.final
cdef class Tally:
    cdef public long long events, deltas, unchanged, ignored_rises, rises, deletions, cut_offs
    cdef public long long predicted, unpredicted, jumps, jump_distance_max, jump_distance_total
    cdef void count(self, int outcome, int position, int jump) noexcept

@cython.final
cdef class Feed:
    cdef Ids ids
    cdef Pairing pairing
    cdef Tally tally
    cdef Engine first
    cdef readonly list drivers
    cdef readonly object arcs, pairs, outcomes
    cdef object edges
    cdef readonly Py_ssize_t size, paired, done
    cdef readonly long long first_t
    cdef public long long next_inspection  # the number of deletions at which to look for memory to give back
    cpdef Py_ssize_t pair_ahead(self) except -1
    cpdef int commit(self) except -1
    cpdef int end(self) except -1
    cpdef int count_deltas(self, ChangeLog log, Py_ssize_t count) except -1
    cdef Py_ssize_t next_row(self) noexcept
    cdef void note_ends(self, int outcome, int tail, int head, bint text_tail, bint text_head) noexcept
