from stream_sssp._engine.feeding.rows cimport Rows
from stream_sssp._engine.structures.graph_store cimport GraphStore

cdef Py_ssize_t write_weights(GraphStore store, Rows* rows, Py_ssize_t row, Py_ssize_t end) noexcept nogil
cdef tuple compare(GraphStore store, Rows* rows)
