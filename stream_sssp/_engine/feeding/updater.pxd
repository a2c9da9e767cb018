cimport cython
from stream_sssp._engine.feeding.team cimport Team
from stream_sssp._engine.feeding.feed cimport Feed
from stream_sssp._engine.runtime.lock cimport Lock

@cython.final
cdef class Updater:
    cdef readonly object stream
    cdef readonly Lock lock
    cdef Feed feed
    cdef Team team
    cdef Py_ssize_t max_vertices, max_edges
    cdef bint has_warned, is_plain, is_nearest
    cdef object delta, nearest_delta
    cdef int _bind(self, object stream) except -1
    cpdef int finish(self) except -1
    cdef int _run(self) except -1
    cdef object _batch(self, object rows, bint changing, bint coalesce, bint replaces, bint names_row)
    cdef list _deltas(self)
    cdef int _hand_over(self, Py_ssize_t count) except -1
