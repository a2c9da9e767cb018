cimport cython
from stream_sssp._engine.changes cimport VertexSet
from stream_sssp._engine.exact cimport Arrival, Exact
from stream_sssp._engine.forecast cimport Forecast
from stream_sssp._engine.graph cimport Arc
from stream_sssp._engine.heap cimport Heap
from stream_sssp._engine.memory cimport Buffer
from stream_sssp._engine.pairing cimport Pairing
from stream_sssp._engine.window cimport Window

cdef struct Bounds:
    double floor   # the distance over arrived and expected edges
    double spread  # the distance last passed on to the neighbours

@cython.final
cdef class Lookahead(Exact):
    cdef Pairing pairing
    cdef Forecast forecast
    cdef Window window
    cdef Heap floors
    cdef VertexSet owed
    cdef Buffer bound_store, seed_store
    cdef Bounds* bounds
    cdef unsigned char* seeded
    cdef Py_ssize_t bounded
    cdef bint may_fall_back, reading, outdated, moved
    cdef long long credit, wasted, unmet, patience
    cdef inline int _read_floors(self, Arrival* arrival) except -1 nogil
    cdef inline int _keep_floors(self, Arrival* arrival, Arc* arc, double old_weight) except -1 nogil
    cdef inline int _run_exact(self) except -1 nogil
    cdef inline bint _is_loose(self) noexcept nogil
    cdef inline int _wake(self, int vertex) except -1 nogil
    cdef int _pay_owed(self) except -1 nogil
    cdef int _rebuild(self) except -1 nogil
    cdef int _open(self) except -1 nogil
    cdef int _close(self) except -1 nogil
    cdef int _advance(self, int position) except -1 nogil
    cdef inline int _expect(self, int tail, int head, double weight) except -1 nogil
    cdef inline int _seed(self, int vertex, double floor) except -1 nogil
    cdef inline void _fetch_next(self, Heap heap) noexcept nogil
    cdef int _lower_floors(self) except -1 nogil
    cdef int _spread(self) except -1 nogil
    cdef inline long long _one_run(self) noexcept nogil
