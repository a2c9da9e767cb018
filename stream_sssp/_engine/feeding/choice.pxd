cimport cython

@cython.final
cdef class Choice:
    cdef double share
    cdef bint expects_overhaul
    cdef double most_news(self, Py_ssize_t arcs) noexcept nogil
    cdef void note_repair(self, Py_ssize_t news, double work, double solve_work, Py_ssize_t arcs) noexcept nogil
    cdef void note_overhaul(self, long long changes, Py_ssize_t arcs) noexcept nogil
