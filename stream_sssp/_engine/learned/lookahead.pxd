cimport cython
from stream_sssp._engine.learned.forecast cimport Forecast
from stream_sssp._engine.live.elastic cimport Elastic
from stream_sssp._engine.structures.collectors cimport VertexSet
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.pairing cimport Pairing
from stream_sssp._engine.structures.graph_store cimport Event

cdef struct Bounds:
    double floor   # a lower bound on the distance, from the forecast
    double spread  # the label last passed on to the neighbours

@cython.final
cdef class Lookahead(Elastic):
    cdef Pairing pairing
    cdef Forecast forecast
    cdef VertexSet to_publish
    cdef Buffer bound_store
    cdef Bounds* bounds
    cdef Py_ssize_t bounded
    cdef double slack, live_play
    cdef int far_jump
    cdef long long idle_work, first_work
    cdef inline int _read_floors(self, Event* event) except -1 nogil
    cdef inline int _wake(self, int vertex) except -1 nogil
    cdef int _rebuild(self) except -1 nogil
    cdef inline void _fetch_next(self) noexcept nogil
    cdef inline int _pass_on(self, int vertex) except -2 nogil
    cdef int _spread(self) except -1 nogil
