cimport cython

from stream_sssp._engine.feeding.runner cimport EventRunner
from stream_sssp._engine.links.table cimport LinkTable
from stream_sssp._engine.runtime.lock cimport Lock
from stream_sssp._engine.structures.collectors cimport LoggedDelta

# The values of a single call's row. A `RowColumns` points at them.
cdef struct OneRow:
    int tail, head, link
    double weight, back, time
    unsigned char op, has_costs

@cython.final
cdef class Updater:
    cdef readonly object stream
    cdef readonly Lock lock
    cdef EventRunner runner
    cdef LinkTable table
    cdef Py_ssize_t max_vertices, max_edges, link_width
    cdef double believable_jump
    cdef bint reverse, names_sources, always_has_time, has_warned
    cdef tuple details
    cdef double spelled_clock
    cdef object clock_value

    cdef int _bind(self) except -1
    cpdef int finish(self) except -1
    cdef bint _takes_short_way(self, bint may_add_link, object time, double* seconds) except -1
    cdef int _number_ends(self, OneRow* row, object tail, object head) except -1
    cdef list _apply_row(self, OneRow* row)
    cdef list _run_one(self)
    cdef list _logged_deltas(self)
    cdef object _detailed(self, tuple items, LoggedDelta* delta, bint has_time)
    cdef list _one_by_the_long_way(self, object row, object time, bint changing)
    cdef object _batch(self, object rows, bint changing, bint coalesce, bint replaces, bint names_row)
    cdef int _warn(self) except -1
