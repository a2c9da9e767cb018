cimport cython

cdef enum:
    RECENT = 11  # arrivals whose median gives the pace: a burst of five far jumps does not move it

@cython.final
cdef class Window:
    cdef int[RECENT] recent
    cdef int seen, latest, front, length, longest
    cdef double weight_factor, least_factor
    cdef long long floor_work, idle_work
    cdef void note(self, int position) noexcept nogil
    cdef int pace(self) noexcept nogil
    cdef bint is_near(self, int position) noexcept nogil
    cdef int advance(self, int position) noexcept nogil
    cdef void pull_back(self) noexcept nogil
    cdef void learn_drift(self, double ratio) noexcept nogil
    cdef bint shorten(self, long long rebuild_work) noexcept nogil
    cdef void restart(self) noexcept nogil
