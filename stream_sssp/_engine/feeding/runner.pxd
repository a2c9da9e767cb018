cimport cython
from stream_sssp._engine.feeding.driver cimport Driver
from stream_sssp._engine.feeding.rows cimport Rows
from stream_sssp._engine.feeding.tally cimport Tally
from stream_sssp._engine.links.row_rules cimport RowColumns, RowRules
from stream_sssp._engine.links.table cimport LinkTable
from stream_sssp._engine.links.changes cimport ArcChanges
from stream_sssp._engine.structures.collectors cimport DeltaLog
from stream_sssp._engine.structures.ids cimport Ids
from stream_sssp._engine.structures.pairing cimport Pairing
from stream_sssp._engine.structures.graph cimport Graph
from stream_sssp._engine.structures.graph_store cimport Event, GraphStore

@cython.final
cdef class EventRunner:
    cdef readonly Ids ids
    cdef Pairing pairing
    cdef readonly Tally tally
    cdef readonly LinkTable table
    cdef RowRules rules
    cdef ArcChanges changes       # of the current batch, where the table holds the edges
    cdef ArcChanges single_changes  # serves every single call
    cdef readonly object events, row_ends  # see `begin`
    cdef readonly object unbegun  # the arguments of a batch that the table has had, and the engines must still get
    cdef bint must_finish          # whether the current batch must be finished, whatever is raised
    cdef long long expiries       # those of the current batch that have been counted
    cdef unsigned char* event_outcomes
    cdef readonly object clocks   # after each event from `first_t - 1` on, where there are times
    cdef readonly list drivers
    cdef readonly dict sources
    cdef tuple details
    cdef Driver first
    cdef readonly bint reverse
    cdef readonly GraphStore store   # This and the graph are those of the first group.
    cdef readonly Graph graph
    cdef Rows rows
    cdef object order
    cdef object gone  # None unless the batch replaces the graph
    cdef object arrays               # keeps a batch's rows alive
    cdef Event event                 # holds those of a single event,
    cdef unsigned char outcome       # with its outcome
    cdef object tail_ids, head_ids   # None unless some are text
    cdef readonly Py_ssize_t size, paired, done, counted
    cdef readonly long long first_t
    cdef object compaction
    cdef long long removals          # of edges and sources; the table counts those of its links
    cdef long long next_inspection   # the count of all removals at which the waste is measured again
    cdef int begin_one(self, object tail, object head, double weight, bint changing) except -1
    cdef int _start(self, Py_ssize_t count, bint changing, bint coalesce) except -1
    cdef int begin_row(self, RowColumns* row) except -1
    cdef int _begin_changes(self, ArcChanges changes, bint coalesce) except -1
    cpdef int run(self, Py_ssize_t most_deltas, double seconds, bint may_pause) except -1
    cdef int _step(self, Py_ssize_t most_deltas, double seconds) except -1
    cdef int _commit(self) except -1
    cdef inline bint _is_quiet(self, Py_ssize_t start) noexcept
    cdef inline int _commit_row(self, Py_ssize_t row) except -1
    cdef void _note_deletion(self, int tail, int head) noexcept
    cdef inline int _note_ends(self, Py_ssize_t row) except -1
    cdef bint _may_stop(self) noexcept
    cpdef bint has_room(self, Py_ssize_t rows, Py_ssize_t new_links, Py_ssize_t max_vertices, Py_ssize_t max_edges) noexcept
    cdef bint has_logged_deltas(self) noexcept
    cdef bint may_need_compaction(self) noexcept
    cpdef bint needs_compaction(self) except -1
    cpdef int end(self) except -1
    cpdef int finish(self) except -1
    cpdef int drop_deltas(self) except -1
    cdef Py_ssize_t _ready(self, DeltaLog log) noexcept
    cdef int _move_source(self, Py_ssize_t row) except -1
