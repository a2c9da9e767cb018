# mypy: disable-error-code="has-type"
"""Raw memory for the kernels. It grows by `realloc`, so a large array never exists twice."""

import cython
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.libc.string import memmove, memset
from cython.cimports.stream_sssp._native import prefer_huge_pages

_LINE = cython.declare(cython.size_t, 64)
_HUGE_PAGE = cython.declare(cython.size_t, 2 << 20)


class Buffer:
    """Bytes that start on a cache line, so that no small struct lies across two, and are freed with their owner."""

    def __dealloc__(self) -> None:
        free(self.block)

    def fit(self, size: cython.size_t) -> cython.p_void:
        """Room for `size` bytes, keeping the contents. Earlier pointers into the buffer go stale."""
        if size <= self.size and self.data != cython.NULL:
            return self.data
        size = max(size + 1, 2 * self.size) + _LINE
        if size >= _HUGE_PAGE:
            # Whole huge pages, less the allocator's header: Linux then aligns the mapping.
            size = (size // _HUGE_PAGE + 2) * _HUGE_PAGE - 64
        grown: cython.p_void = realloc(self.block, size)
        if grown == cython.NULL:
            with cython.gil:
                raise MemoryError(f"could not allocate {size} bytes")
        if size >= _HUGE_PAGE:
            prefer_huge_pages(grown, size)
        old_gap: cython.size_t = cython.cast(cython.size_t, self.data) - cython.cast(cython.size_t, self.block)
        gap: cython.size_t = -cython.cast(cython.size_t, grown) % _LINE
        self.block, self.data = grown, cython.cast(cython.p_char, grown) + gap
        if gap != old_gap:
            memmove(self.data, cython.cast(cython.p_char, grown) + old_gap, self.size)
        self.size = size - _LINE
        return self.data

    def filled(self, size: cython.size_t, byte: cython.int) -> cython.p_void:
        """`size` bytes, each set to `byte`."""
        return memset(self.fit(size), byte, size)

    def release(self) -> cython.void:
        free(self.block)
        self.block = self.data = cython.NULL
        self.size = 0
