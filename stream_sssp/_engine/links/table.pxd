cimport cython
from stream_sssp._engine.links.network cimport Network, Placing
from stream_sssp._engine.links.translation cimport Translation
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.heap cimport Heap
from stream_sssp._engine.structures.ids cimport Ids

# A batch's columns. Those that it lacks are NULL.
cdef struct Said:
    int* tails  # -1 in a row without ends
    int* heads
    int* links  # -1 for an id that is unknown
    double* weights
    double* backs
    double* times
    unsigned char* ops
    unsigned char* ways
    unsigned char* has_costs
    unsigned char* in_tick
    unsigned char* in_row

@cython.final
cdef class LinkTable:
    cdef readonly Ids ids, vertices
    cdef readonly Network network
    cdef object order
    cdef bint undirected, replaces
    cdef readonly double clock, span
    cdef readonly int time_kind
    cdef readonly Py_ssize_t mapped
    cdef readonly long long removed
    cdef long long expiries
    cdef Buffer time_store, original_store
    cdef double* times
    cdef Py_ssize_t timed
    cdef Placing* originals
    cdef Heap queue
    cdef int _rows(self, Said* said, Py_ssize_t count, Translation out, bint emits) except -1
    cdef inline void _fetch(self, Said* said, Py_ssize_t row) noexcept nogil
    cdef inline int _row(self, Said* said, Py_ssize_t row, Translation out) except -1 nogil
    cdef inline int _link_of(self, Said* said, Py_ssize_t row) except -2 nogil
    cdef inline int _read(self, Said* said, Py_ssize_t row, int link, Placing* placing) except -1 nogil
    cdef inline int _put(self, int link, Placing* placing, double time, Translation out) except -1 nogil
    cdef inline Placing _absent(self, int link) noexcept nogil
    cdef int _remove_all(self, double time, bint but_named, Translation out) except -1 nogil
    cdef inline int _expire(self, Translation out) except -1 nogil
    cdef inline bint _would_build_on_expired(self, int link, int op) noexcept nogil
    cdef inline int _lapse(self, int link, Translation out) except -1 nogil
    cdef int _grow(self, Py_ssize_t size) except -1 nogil
