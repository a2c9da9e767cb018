# A batch of numbered events. Its owner keeps the memory alive.
cdef struct Rows:
    int* tails
    int* heads
    double* weights
    int* positions  # NULL without a prediction, and so are the jumps
    int* jumps
    int* tags       # NULL without a table of links
    unsigned char* marks  # see `changes`; NULL where each row is an event of its own
    unsigned char* outcomes
    unsigned int* slots   # see `row_order`; NULL unless the batch is large
    int* gone             # the ends of the arcs that are deleted before the first row
    Py_ssize_t count, gone_count
    Py_ssize_t first  # the row in the log of the first event
    Py_ssize_t vertices
    bint changing, coalesce
