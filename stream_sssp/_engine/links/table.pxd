cimport cython
from libc.math cimport INFINITY

from stream_sssp._engine.links.changes cimport ArcChanges
from stream_sssp._engine.links.index cimport LinkIndex, LinkState
from stream_sssp._engine.links.ways cimport WayMemory
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.heap cimport Heap
from stream_sssp._engine.structures.ids cimport Ids

cdef enum:
    MOST_ARCS = 4  # That one link changes: two at its old ends, and two at its new ones.

@cython.final
cdef class LinkTable:
    cdef readonly Ids ids, vertices
    cdef readonly LinkIndex index
    cdef readonly WayMemory ways
    cdef readonly object order
    cdef readonly bint undirected, holds_edges
    cdef readonly double clock, span
    cdef public double replaced_at
    cdef readonly int time_kind
    cdef readonly Py_ssize_t mapped
    cdef readonly long long discards
    cdef Buffer time_store, original_store
    cdef double* times
    cdef Py_ssize_t timed
    cdef LinkState* originals
    cdef Heap queue
    cdef ArcChanges out
    cdef long long expiries

    cdef int grow(self, Py_ssize_t size) except -1 nogil
    cdef int new_link(self, int pair, int flip) except -1 nogil
    cdef int write(self, int link, LinkState* state, bint keeps_lighter, double time) except -1 nogil
    cdef inline int _put(self, int link, LinkState* state, double time) except -1 nogil
    cdef int remove_all(self, double time, bint but_named) except -1 nogil
    cdef int expire(self, int spared) except -1 nogil
    cdef int lapse(self, int link) except -1 nogil

# The one rule of expiry. A time of -inf is none, and never expires.
cdef inline bint expires_by(LinkTable table, double time, double clock) noexcept nogil:
    return clock - time > table.span and time > -INFINITY

cdef inline bint has_expired(LinkTable table, double time) noexcept nogil:
    return expires_by(table, time, table.clock)

cdef inline double time_of(LinkTable table, int link) noexcept nogil:
    return table.times[link] if table.times != NULL and link >= 0 else -INFINITY

cdef inline int link_between(LinkTable table, int pair, int tail, int head) noexcept nogil:
    """Where links have no ids. It is -1 if there is none."""
    return table.index.link_at(pair, tail > head and not table.undirected)

cdef inline LinkState absent_state(LinkTable table, int link) noexcept nogil:
    """A link without an id keeps its ends, by which it is found."""
    cdef LinkState state = table.index.links[link].state
    state.weights[0] = state.weights[1] = INFINITY
    state.directions = 0
    if table.ids is not None:
        state.pair, state.flip = -1, 0
    return state
