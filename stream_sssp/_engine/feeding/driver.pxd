cimport cython
from stream_sssp._engine.feeding.rows cimport Rows
from stream_sssp._engine.feeding.group cimport EngineGroup
from stream_sssp._engine.structures.graph_store cimport GraphStore

@cython.final
cdef class Driver:
    cdef readonly EngineGroup group
    cdef GraphStore store
    cdef Rows rows
    cdef readonly Py_ssize_t cursor
    cdef Py_ssize_t events, removed
    cdef void start(self, Rows* rows) noexcept
    cpdef int run(self, Py_ssize_t end, Py_ssize_t most_deltas, double seconds) except -1
    cdef int _run(self, Py_ssize_t end, Py_ssize_t most_deltas, double seconds) except -1 nogil
    cdef int _remove_gone(self) except -1 nogil
    cdef void _write_weights(self, Py_ssize_t end) noexcept nogil
    cdef inline void _fetch_rows(self, Py_ssize_t row) noexcept nogil
