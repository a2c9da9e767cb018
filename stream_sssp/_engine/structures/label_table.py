# mypy: disable-error-code="attr-defined, has-type"
"""Where an engine keeps its labels.

A graph's first engine keeps them IN_NODES, beside the arcs' places. Any other has a DENSE array of its own; or, with a
radius, it is PAGED, and holds only the pages of neighbouring vertices in which it has reached one.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdlib import free, malloc, realloc
from cython.cimports.libc.string import memcpy
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.graph import Graph, Label, Node
from cython.cimports.stream_sssp._engine.structures.label_table import (
    DENSE,
    IN_NODES,
    PAGE,
    PAGED,
    Holder,
    HolderList,
    label_of,
)


class Holders:
    """For each page, the paged tables that hold it. So an event finds the few engines that reach its tail."""

    def __init__(self) -> None:
        self.store = Buffer()

    def __del__(self) -> None:
        own: cython.pointer[HolderList]
        for own in self.lists[: self.pages]:
            free(own.items)
        self.pages = 0

    def grow(self, pages: cython.Py_ssize_t) -> cython.int:
        self.lists = cython.cast(cython.pointer[HolderList], self.store.fit(pages * cython.sizeof(HolderList)))
        while self.pages < pages:
            self.lists[self.pages] = HolderList(cython.NULL, 0, 0)
            self.pages += 1
        return 0

    def add(self, page: cython.Py_ssize_t, holder: Holder) -> cython.int:
        own: cython.pointer[HolderList] = self.lists + page
        if own.size == own.capacity:
            items: cython.p_void = realloc(own.items, (2 * own.capacity + 4) * cython.sizeof(Holder))
            if items == cython.NULL:
                with cython.gil:
                    raise MemoryError("could not list a page of labels")
            own.items, own.capacity = cython.cast(cython.pointer[Holder], items), 2 * own.capacity + 4
        own.items[own.size] = holder
        own.size += 1
        return 0

    def remove(self, page: cython.Py_ssize_t, owner: cython.p_void) -> cython.void:
        at: cython.int
        for at in range(self.lists[page].size if page < self.pages else 0):
            if self.lists[page].items[at].owner == owner:
                self.lists[page].size -= 1
                self.lists[page].items[at] = self.lists[page].items[self.lists[page].size]
                return


class LabelTable:
    """It has room for so many `vertices`, and memory for the `held` ones.

    A label of `unreached` or more means no path. With a finite one, no search goes beyond that distance.
    """

    def __init__(self, graph: Graph, layout: int, unreached: float, holders: Holders | None = None) -> None:
        self.graph, self.layout, self.unreached, self.holders = graph, layout, unreached, holders
        self.stride = cython.sizeof(Node) if layout == IN_NODES else cython.sizeof(Label)
        self.store = Buffer()
        self.fill(unreached)
        self.grow(graph.vertices)

    def __del__(self) -> None:
        self.holders = None  # They are going too, with their store.
        self.release()

    def release(self) -> cython.void:
        """Give the pages back, and leave the holders' lists."""
        page: cython.Py_ssize_t
        for page in range(self.first_page, self.end_page):
            if self.pages[page] != self.blank:
                if self.holders is not None:
                    self.holders.remove(page, self.owner)
                free(self.pages[page])
                self.pages[page] = self.blank
                self.held -= PAGE

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        """The graph has grown, and so may have moved."""
        if self.layout == PAGED:
            count: cython.Py_ssize_t = vertices // PAGE + 1
            if self.holders is not None:
                self.holders.grow(count)
            self.pages = cython.cast(cython.pointer[cython.pointer[Label]], self.store.fit(8 * count))
            while self.page_count < count:
                self.pages[self.page_count] = self.blank
                self.page_count += 1
            self.vertices = max(self.vertices, vertices)
            return 0
        memory: cython.p_void = self.store.fit(vertices * self.stride) if self.layout == DENSE else self.graph.nodes
        self.base = cython.cast(cython.p_char, memory)
        while self.vertices < vertices:
            label_of(self, self.vertices)[0] = self.blank[0]
            self.vertices += 1
        self.held = self.vertices
        return 0

    def add_page(self, page: cython.Py_ssize_t) -> cython.int:
        labels = cython.cast(cython.pointer[Label], malloc(PAGE * cython.sizeof(Label)))
        if labels == cython.NULL:
            with cython.gil:
                raise MemoryError("could not allocate a page of labels")
        is_listed: cython.bint = False
        try:
            if self.holders is not None:
                self.holders.add(page, Holder(labels, self.owner))
            is_listed = True
        finally:
            if not is_listed:
                free(labels)
        memcpy(labels, self.blank, PAGE * cython.sizeof(Label))
        self.pages[page] = labels
        self.first_page, self.end_page = min(self.first_page, page) if self.held else page, max(self.end_page, page + 1)
        self.held += PAGE
        return 0

    def fill(self, value: cython.double) -> cython.void:
        """Every vertex gets this label, no parent and no published distance."""
        at: cython.Py_ssize_t
        for at in range(PAGE):
            self.blank[at] = Label(value, INFINITY, -1)
        for at in range(self.first_page, self.end_page):
            if self.pages[at] != self.blank:
                memcpy(self.pages[at], self.blank, PAGE * cython.sizeof(Label))
        for at in range(0 if self.layout == PAGED else self.vertices):
            label_of(self, at)[0] = self.blank[0]

    def unbar(self) -> cython.void:
        """Every vertex without a parent is unreached, whatever value it was filled with."""
        page: cython.Py_ssize_t
        at: cython.Py_ssize_t
        for at in range(PAGE):
            self.blank[at].value = self.unreached
        for page in range(self.first_page, self.end_page):
            for at in range(PAGE if self.pages[page] != self.blank else 0):
                if self.pages[page][at].parent < 0:
                    self.pages[page][at].value = self.unreached
        for at in range(0 if self.layout == PAGED else self.vertices):
            if label_of(self, at).parent < 0:
                label_of(self, at).value = self.unreached
