from stream_sssp._engine.live.engine cimport Engine
from stream_sssp._engine.repair.rises cimport Rises

cdef class Exact(Engine):
    cdef Rises rises  # None until the first rise
