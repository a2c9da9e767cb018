from libc.stdint cimport int64_t

# What a batch's rows are known by: the ids of their ends, or the numbers of those.
cdef struct Keys:
    int64_t* tails
    int64_t* heads
    Py_ssize_t size
