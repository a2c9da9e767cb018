cdef enum:
    POLL_MASK = 0x3FFF  # A long loop polls when its count ends in these bits: every millisecond or so.

cdef double clock() noexcept nogil
cdef void postpone_poll() noexcept nogil
cdef int poll() except -1 nogil
cpdef int check_stop() except -1
