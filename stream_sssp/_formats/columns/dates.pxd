cdef int read_date(const unsigned char* text, Py_ssize_t length, double* seconds) noexcept nogil
