cimport cython
from stream_sssp._engine.learned.forecast cimport Forecast
from stream_sssp._engine.learned.window cimport Window
from stream_sssp._engine.live.elastic cimport Elastic
from stream_sssp._engine.live.engine cimport Event
from stream_sssp._engine.structures.changes cimport VertexSet
from stream_sssp._engine.structures.heap cimport Heap
from stream_sssp._engine.structures.memory cimport Buffer
from stream_sssp._engine.structures.pairing cimport Pairing

cdef struct Bounds:
    double floor   # the distance over arrived and expected edges
    double spread  # the label last passed on to the neighbours

@cython.final
cdef class Lookahead(Elastic):
    cdef Pairing pairing
    cdef Forecast forecast
    cdef Window window
    cdef Heap floors
    cdef VertexSet to_publish
    cdef Buffer bound_store
    cdef Bounds* bounds
    cdef Py_ssize_t bounded
    cdef double slack, live_play
    cdef bint may_fall_back, reading, outdated, window_moved
    cdef long long credit, charged_work, idle_work, overdue, patience, skipped
    cdef inline int _read_floors(self, Event* event) except -1 nogil
    cdef inline int _keep_floors(self, Event* event, double old_weight) except -1 nogil
    cdef inline bint _is_loose(self) noexcept nogil
    cdef inline int _wake(self, int vertex) except -1 nogil
    cdef int _rebuild(self) except -1 nogil
    cdef int _leave_forecast(self) except -1 nogil
    cdef int _fall_back(self) except -1 nogil
    cdef int _open(self) except -1 nogil
    cdef int _advance(self, int position) except -1 nogil
    cdef inline int _expect(self, int tail, int head, double weight) except -1 nogil
    cdef inline int _lower_floor(self, int vertex, double floor) except -1 nogil
    cdef inline void _fetch_next(self, Heap heap) noexcept nogil
    cdef int _lower_floors(self) except -1 nogil
    cdef inline int _pass_on(self, int vertex) except -2 nogil
    cdef int _spread(self) except -1 nogil
