cimport cython

@cython.final
cdef class Buffer:
    cdef void* block
    cdef void* data
    cdef size_t size
    cdef void* fit(self, size_t size) except NULL nogil
    cdef void* filled(self, size_t size, int byte) except NULL nogil
    cdef void release(self) noexcept nogil
