cimport cython

@cython.final
cdef class Timelines:
    cdef readonly object offsets, times, values
    cdef int* starts
    cdef int* when
    cdef double* distances
    cdef int source
    cdef readonly int vertices
    cpdef double at(self, int vertex, int time)
