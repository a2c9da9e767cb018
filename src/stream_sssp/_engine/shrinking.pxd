cimport cython
from stream_sssp._engine.changes cimport VertexSet
from stream_sssp._engine.heap cimport Heap
from stream_sssp._engine.memory cimport Buffer
from stream_sssp._engine.sequence cimport Sequence

@cython.final
cdef class Shrinking:
    cdef Sequence forward, backward
    cdef Heap heap
    cdef VertexSet touched
    cdef Buffer distance_store, entry_store, gone_store
    cdef double* distances
    cdef int* entered_by  # the last arc of each vertex's path, or -1
    cdef unsigned char* gone
    cdef long long settled
    cdef int delete(self, int arc) except -1 nogil
    cdef inline int _offer(self, int vertex, double distance, int arc) except -1 nogil
    cdef int _drain(self) except -1 nogil
