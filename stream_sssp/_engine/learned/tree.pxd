cimport cython
from stream_sssp._engine.structures.collectors cimport DeltaLog, VertexSet
from stream_sssp._engine.live.elastic cimport Elastic
from stream_sssp._engine.structures.graph_store cimport Event
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.offline.solver cimport Offline

@cython.final
cdef class Tree(Elastic):
    cdef readonly Offline offline
    cdef DeltaLog stored
    cdef VertexSet pending
    cdef Buffer estimate_store
    cdef double* estimates
    cdef Py_ssize_t replayed, estimated
    cdef int now, rebuilt_until
    cdef bint needs_reset, needs_rebuild
    cdef long long budget
    cdef int _follow(self, Event* event) except -1 nogil
    cdef int _offer(self, bint everything) except -1 nogil
    cdef int _catch_up(self) except -1 nogil
    cdef int _read_labels(self) except -1 nogil
    cdef inline void _estimate(self, int vertex, double length) noexcept nogil
