cimport cython
from libc.stdint cimport int64_t
from stream_sssp._engine.runtime.memory cimport Buffer

# What a driver may do after an arc.
cpdef enum:
    ENDS_EVENT = 1
    SETTLES = 2
    MAY_STOP = 4
    ADDS_SOURCE = 8  # The arc is none: its ends are a vertex that becomes a source, or is one no more.
    REMOVES_SOURCE = 16
    KEEPS_LIGHTER = 32  # It is an insert, in a batch that is changing.

# What one row did, for a caller that wants to know more than the arcs. `TRACE` is the same layout for NumPy.
cdef struct RowTrace:
    int64_t arcs, links  # after it: the arcs of the batch so far, and the links that are present
    int64_t was_present  # with ids, whether its link was present before it

@cython.final
cdef class ArcChanges:
    cdef list stores
    cdef int* tails
    cdef int* heads
    cdef double* weights
    cdef int* tags
    cdef unsigned char* marks
    cdef unsigned char* arc_outcomes  # This and the next two are for the driver to fill.
    cdef int* positions
    cdef int* jumps
    cdef bint has_tags
    cdef Py_ssize_t size, capacity
    cdef readonly Py_ssize_t events
    cdef Py_ssize_t event_start        # the first arc of the event that is under way
    cdef Buffer outcome_store
    cdef unsigned char* outcomes
    cdef readonly object clocks, expiries, row_ends, trace, way_weights, error
    cdef double* clock_values          # This and the next four point into those arrays, or are NULL.
    cdef int64_t* expiry_counts
    cdef int64_t* row_end_values
    cdef RowTrace* traces
    cdef double* way_weight_values

    cdef void begin(self, double clock) noexcept nogil
    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef void* _fit(self, int store, size_t size) except NULL

cdef inline void emit(ArcChanges out, int tail, int head, double weight, int tag) noexcept nogil:
    out.tails[out.size], out.heads[out.size], out.weights[out.size] = tail, head, weight
    out.tags[out.size], out.marks[out.size] = tag, 0
    out.size += 1
