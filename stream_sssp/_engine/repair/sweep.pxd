cimport cython
from stream_sssp._engine.repair.labels cimport Labels
from stream_sssp._engine.structures.graph cimport Label
from stream_sssp._engine.structures.graph_store cimport GraphStore
from stream_sssp._engine.structures.label_table cimport LabelTable

@cython.final
cdef class Sweep:
    cdef Labels labels
    cdef LabelTable table
    cdef GraphStore store
    cdef object order_array
    cdef int* order  # NULL while there is none
    cdef Py_ssize_t size
    cdef unsigned char* waiting  # by vertex: whether its turn is still to come
    cdef Label* earlier          # the labels before this run; NULL unless it keeps the tree
    cdef double factor
    cdef double share            # of a Dijkstra run: what the last run cost
    cdef long long mended, mended_when_new, excess
    cdef int pause, skipped
    cdef int run(self, double factor, bint keeps_tree, long long one_run) except -1 nogil
    cdef void _forget(self) noexcept nogil
    cdef int _learn(self) except -1
    cdef int _reset(self, bint keeps_tree) except -1 nogil
    cdef int _take_turns(self, long long most_work) except -1 nogil
    cdef int _mend(self, long long most_work) except -1 nogil
    cdef inline int _relax(self, int vertex) except -1 nogil
    cdef void _list_children(self) noexcept nogil
