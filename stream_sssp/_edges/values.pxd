from libc.stdint cimport int64_t

cdef bint spells_integer(str text, int64_t* number) except -1
cpdef object check_id(object vertex)
cpdef double check_weight(object weight, bint may_delete=*) except -1
