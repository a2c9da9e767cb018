cimport cython
from libc.stdint cimport int64_t
from stream_sssp._engine.structures.collectors cimport DeltaLog, VertexSet
from stream_sssp._engine.structures.heap cimport Heap
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.sequence cimport Sequence

cdef enum:
    LEAST_BUDGET = 4096  # work that rebuilds may always take, so that a tiny graph does not fall back at once

cdef struct Alive:
    double start, middle  # the vertex's label at the interval's start and midpoint
    int64_t end_bucket
    int vertex

cdef struct Frame:
    Py_ssize_t first, count  # this subproblem's alive vertices
    int start, size
    bint past_middle

cdef struct Label:
    double length
    int64_t solve  # the latest solve in which the vertex was alive

@cython.final
cdef class Offline:
    cdef readonly Sequence sequence
    cdef VertexSet touched
    cdef Heap heap
    cdef Buffer label_store, alive_store
    cdef Label* labels
    cdef Alive* alive
    cdef Frame[33] frames
    cdef int depth, source, span, vertices
    cdef double slack, buckets_per_step
    cdef int64_t solves
    cdef readonly long long settled, work
    cdef int reset(self) except -1 nogil
    cdef int64_t bucket(self, double length) noexcept nogil
    cdef int seek(self, int time) except -1 nogil
    cdef int invalidate(self, int first, int last) noexcept nogil
    cdef int record(self, int start, bint backwards, double* estimates, DeltaLog log) except -1 nogil
    cdef void _pop(self) noexcept nogil
    cdef void _turn(self, Frame* frame, bint past_middle) noexcept nogil
    cdef int _push_child(self) except -1 nogil
    cdef int _solve(self, int start, int end) except -1 nogil
