cimport cython
from stream_sssp._engine.links.table cimport LinkTable
from stream_sssp._engine.structures.graph_store cimport GraphStore
from stream_sssp._engine.structures.ids cimport Ids

@cython.final
cdef class Waste:
    cdef GraphStore store
    cdef Ids ids
    cdef long long pinned, removals, next_inspection
    cpdef bint is_great(self, LinkTable table) except -1
    cdef inline long long _removed(self, LinkTable table) noexcept
    cdef long long _needed(self, long long arcs) noexcept
