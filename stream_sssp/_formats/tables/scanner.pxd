cimport cython
from libc.stdint cimport uint64_t

# So many bytes are searched for delimiters at once, with a bit for each.
cdef enum:
    _STRIDE = 64

cdef extern from *:
    """
    static inline uint64_t little_endian(const unsigned char *bytes) {
        uint64_t value;
        memcpy(&value, bytes, 8);
        return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? value : __builtin_bswap64(value);
    }
    """
    uint64_t little_endian(const unsigned char* bytes) noexcept nogil
    int trailing_zeros "__builtin_ctzll"(uint64_t x) noexcept nogil

cdef struct Span:
    const unsigned char* start
    Py_ssize_t length


@cython.final
cdef class Scanner:
    cdef bytes _data
    cdef object _held
    cdef const unsigned char* _text
    cdef int* _ends
    cdef Py_ssize_t _width
    cdef bint _is_dressed
    cdef readonly Py_ssize_t size

    cdef bint _split(self, Py_ssize_t length, unsigned char delimiter) noexcept nogil
    cdef bint _quotes_are_simple(self) noexcept nogil
    cdef inline Span _cell(self, Py_ssize_t row, Py_ssize_t at) noexcept nogil
    cpdef str text(self, Py_ssize_t row, Py_ssize_t at)
