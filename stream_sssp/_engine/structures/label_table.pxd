cimport cython
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.graph cimport Graph, Label

cdef enum:
    PAGE_BITS = 5  # Smaller pages waste fewer labels at the rim of what is reached, and need a longer index.
    PAGE = 32

cdef enum Layout:
    IN_NODES
    DENSE
    PAGED

cdef struct Holder:
    Label* page
    void* owner

cdef struct HolderList:
    Holder* items
    int size, capacity

@cython.final
cdef class Holders:
    cdef Buffer store
    cdef HolderList* lists  # for each page
    cdef Py_ssize_t pages
    cdef int grow(self, Py_ssize_t pages) except -1 nogil
    cdef int add(self, Py_ssize_t page, Holder holder) except -1 nogil
    cdef void remove(self, Py_ssize_t page, void* owner) noexcept nogil

@cython.final
cdef class LabelTable:
    cdef Graph graph
    cdef int layout
    cdef Buffer store
    cdef char* base
    cdef size_t stride
    cdef Label** pages  # NULL unless it is paged
    cdef Label[PAGE] blank
    cdef Holders holders
    cdef void* owner
    cdef Py_ssize_t vertices, page_count, held
    cdef Py_ssize_t first_page, end_page  # All pages that it holds lie in this range.
    cdef double unreached
    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef int add_page(self, Py_ssize_t page) except -1 nogil
    cdef void fill(self, double value) noexcept nogil
    cdef void unbar(self) noexcept nogil
    cdef void release(self) noexcept

cdef inline Label* label_of(LabelTable table, Py_ssize_t vertex) noexcept nogil:
    """For reading, and for writing if the vertex is reached."""
    if table.pages != NULL:
        return table.pages[vertex >> PAGE_BITS] + (vertex & (PAGE - 1))
    return <Label*>(table.base + vertex * table.stride)

cdef inline Label* claim(LabelTable table, Py_ssize_t vertex) except NULL nogil:
    """For writing."""
    if table.pages != NULL and table.pages[vertex >> PAGE_BITS] == &table.blank[0]:
        table.add_page(vertex >> PAGE_BITS)
    return label_of(table, vertex)

cdef inline int next_held(LabelTable table, int vertex) noexcept nogil:
    """The first vertex from this one on that may be reached; or at least the number of vertices."""
    if table.pages != NULL:
        vertex = max(vertex, table.first_page << PAGE_BITS)
        while vertex >> PAGE_BITS < table.end_page:
            if table.pages[vertex >> PAGE_BITS] != &table.blank[0]:
                return vertex
            vertex = (vertex | (PAGE - 1)) + 1
        return max(vertex, table.vertices)
    return vertex
