cimport cython

cdef enum Mode:
    FALLING
    FALLING_WITH_PLAY
    PREDICTING
    CHANGING
    CHANGING_WITH_PLAY
    FLAPPING
    MODES  # their number

cdef enum Phase:
    SETTLED
    ADOPTED
    REPAIRING
    STALE
    PHASES

cdef enum Trigger:
    PREDICT
    STOP_PREDICTING
    PLAY
    STOP_PLAYING
    RISE
    REFRESH
    BEGIN
    FINISH
    DISTRUST
    INTERRUPT
    TRIGGERS

# The tables for code without the GIL, with -1 where there is no transition.
cdef int[<int>MODES * <int>TRIGGERS] _next_mode
cdef int[<int>PHASES * <int>TRIGGERS] _next_phase

@cython.final
cdef class State:
    cdef int mode, phase
    cdef int change_mode(self, int trigger) except -1 nogil
    cdef int step(self, int trigger) except -1 nogil

cdef inline bint is_two_sided(State state) noexcept nogil:
    return state.mode >= CHANGING
