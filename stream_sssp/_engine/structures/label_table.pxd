cimport cython
from stream_sssp._engine.structures.graph cimport Graph, Label
from stream_sssp._engine.runtime.memory cimport Buffer

@cython.final
cdef class LabelTable:
    cdef Graph graph
    cdef char* base
    cdef size_t stride
    cdef Py_ssize_t vertices
    cdef double unreached
    cdef int grow(self, Py_ssize_t vertices) except -1 nogil

cdef inline Label* label_of(LabelTable table, Py_ssize_t vertex) noexcept nogil:
    return <Label*>(table.base + vertex * table.stride)
