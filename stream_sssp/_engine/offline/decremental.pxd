cimport cython
from stream_sssp._engine.feeding.tally cimport Tally
from stream_sssp._engine.offline.solver cimport Offline
from stream_sssp._engine.live.engine cimport Engine
from stream_sssp._engine.structures.collectors cimport DeltaLog, VertexSet
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.pairing cimport Pairing

@cython.final
cdef class ParallelEdges:
    cdef Engine engine
    cdef object lists  # keeps the pointers below alive
    cdef int* tails
    cdef int* heads
    cdef double* weights
    cdef int* places
    cdef int* lighter
    cdef int* heavier
    cdef int delete(self, int edge) except -1 nogil

@cython.final
cdef class DecrementalTree:
    cdef Pairing pairing
    cdef readonly Tally tally
    cdef Offline offline
    cdef ParallelEdges exact
    cdef DeltaLog stored
    cdef readonly DeltaLog log
    cdef VertexSet pending, rebuilt
    cdef Buffer estimate_store, replay_store, published_store
    cdef double* estimates
    cdef double* replayed  # what the warm start had at the present
    cdef double* published
    cdef int foreseen, source, vertices, now, rebuilt_from
    cdef double step
    cdef bint stale
    cdef long long budget
    cdef readonly long long rebuilds, fallbacks, settled
    cdef int _delete_exactly(self, int position) except -1
    cdef int _follow(self, int jump) except -1 nogil
    cdef int _read_rebuilt(self) except -1 nogil
    cdef inline void _estimate(self, int vertex, double length) noexcept nogil
    cdef int _publish(self) except -1 nogil
