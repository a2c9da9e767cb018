cimport cython
from stream_sssp._engine.exact cimport Exact
from stream_sssp._engine.ids cimport Ids
from stream_sssp._engine.pairing cimport Pairing

@cython.final
cdef class SingleEvents:
    cdef Ids ids
    cdef Pairing pairing
    cdef Exact engine
    cdef Py_ssize_t max_vertices, max_edges
    cdef object check_size
