cimport cython
from stream_sssp._engine.changes cimport ChangeLog, VertexSet
from stream_sssp._engine.memory cimport Buffer
from stream_sssp._engine.offline cimport Offline
from stream_sssp._engine.pairing cimport Pairing
from stream_sssp._engine.shrinking cimport Shrinking

@cython.final
cdef class Backwards:
    cdef Pairing pairing
    cdef Offline offline
    cdef Shrinking exact
    cdef ChangeLog stored
    cdef readonly ChangeLog log
    cdef VertexSet pending, strayed
    cdef Buffer estimate_store, replay_store, published_store
    cdef double* estimates
    cdef double* replayed  # what the warm start had at the present
    cdef double* published
    cdef int source, vertices, now, rebuilt_from
    cdef double step
    cdef long long budget
    cdef readonly long long rebuilds, fallbacks, settled
    cdef int _follow(self, int jump) except -1 nogil
    cdef int _stray(self) except -1 nogil
    cdef void _read_exact(self) noexcept nogil
    cdef inline void _estimate(self, int vertex, double length) noexcept nogil
    cdef int _publish(self) except -1 nogil
