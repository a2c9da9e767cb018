cimport cython
from stream_sssp._engine.feeding.team cimport Team
from stream_sssp._engine.structures.graph_store cimport GraphStore

# A batch of numbered events. Its owner keeps the memory alive.
cdef struct Rows:
    int* tails
    int* heads
    double* weights
    int* positions  # NULL without a prediction, and so are the jumps
    int* jumps
    int* tags       # NULL without a table of links
    unsigned char* marks  # see `translation`; NULL where each row is an event of its own
    unsigned char* outcomes
    Py_ssize_t count
    Py_ssize_t first  # the row in the log of the first event
    Py_ssize_t vertices
    bint changing, coalesce

@cython.final
cdef class Driver:
    cdef readonly Team team
    cdef GraphStore store
    cdef Rows rows
    cdef readonly Py_ssize_t cursor
    cdef Py_ssize_t events
    cdef void start(self, Rows* rows) noexcept
    cpdef int run(self, Py_ssize_t end, Py_ssize_t most_deltas, double seconds) except -1
    cdef int _run(self, Py_ssize_t end, Py_ssize_t most_deltas, double seconds) except -1 nogil
    cdef inline void _fetch_rows(self, Py_ssize_t row) noexcept nogil
