# What the kernels need from the compiler, the interpreter and the operating system.
from libc.stdint cimport int64_t, uint64_t

cdef extern from *:
    """
    #include <stdint.h>
    #include <string.h>
    #include <sys/mman.h>
    static inline int64_t bits_of(double x) { int64_t bits; memcpy(&bits, &x, 8); return bits; }
    static inline float float_below(double x) { return x > 1e-37 ? x * (1 - 2e-7) : 0; }
    static inline uint64_t scramble(uint64_t x) {
        x *= 0x9E3779B97F4A7C15ULL; x ^= x >> 32; x *= 0xD6E8FEB86659FD93ULL; return x ^ (x >> 32);
    }
    /* A named tuple of numbers and strings. It can be in no cycle, so the collector need not visit it. */
    static inline PyObject *leaf_tuple(PyObject *type, PyObject *arguments) {
        PyObject *made = PyTuple_Type.tp_new((PyTypeObject *)type, arguments, NULL);
        if (made) PyObject_GC_UnTrack(made);
        return made;
    }
    /* Without the empty statement, GCC drops every call of a function that only prefetches. */
    static inline void prefetch(const void *address) { __builtin_prefetch(address); __asm__ volatile(""); }
    static inline void prefer_huge_pages(void *start, size_t size) {
    #ifdef MADV_HUGEPAGE
        uintptr_t offset = (uintptr_t)start % 4096;
        madvise((char *)start - offset, size + offset, MADV_HUGEPAGE);
    #endif
    }
    """
    object leaf_tuple(object type, tuple arguments)
    int64_t bits_of(double x) noexcept nogil
    uint64_t scramble(uint64_t x) noexcept nogil
    void prefer_huge_pages(void* start, size_t size) noexcept nogil
    void prefetch(const void* address) noexcept nogil
    int popcount "__builtin_popcountll"(uint64_t x) noexcept nogil
    float float_below(double x) noexcept nogil
