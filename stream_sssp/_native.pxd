# What the kernels need from the compiler, the interpreter and the operating system.
from libc.stdint cimport int64_t, uint64_t

# How many items ahead a loop fetches: far enough to hide one wait for memory, and twice that for a first stage.
cdef enum:
    NEAR = 8
    FAR = 16

cdef extern from *:
    """
    #include <stdint.h>
    #include <string.h>
    #include <sys/mman.h>
    /* The start of a NumPy array, once its type and length are checked. The caller keeps it alive. */
    static inline void *array_data(PyObject *array, const char *codes, Py_ssize_t item_size, Py_ssize_t length) {
        Py_buffer view;
        if (PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)) return NULL;
        char code = view.format[view.format[0] == '<' || view.format[0] == '='];
        int fits = view.ndim == 1 && view.shape[0] == length && view.itemsize == item_size && strchr(codes, code);
        void *data = view.buf;
        PyBuffer_Release(&view);
        return fits ? data : PyErr_Format(PyExc_TypeError, "expected an array of %zd of type %s", length, codes);
    }
    #define ints(array, length) ((int *)array_data(array, "i", 4, length))
    #define longs(array, length) ((int64_t *)array_data(array, "lq", 8, length))
    #define floats(array, length) ((float *)array_data(array, "f", 4, length))
    #define doubles(array, length) ((double *)array_data(array, "d", 8, length))
    #define flags_of(array, length) ((unsigned char *)array_data(array, "?B", 1, length))
    static inline int64_t bits_of(double x) { int64_t bits; memcpy(&bits, &x, 8); return bits; }
    /* Integers in the order of the doubles, negative ones too. */
    static inline int64_t ordered_bits(double x) { int64_t bits = bits_of(x); return bits ^ (bits >> 63 & INT64_MAX); }
    static inline float float_below(double x) { return x > 1e-37 ? x * (1 - 2e-7) : 0; }
    static inline uint64_t scramble(uint64_t x) {
        x *= 0x9E3779B97F4A7C15ULL; x ^= x >> 32; x *= 0xD6E8FEB86659FD93ULL; return x ^ (x >> 32);
    }
    /* An instance of a subclass of tuple, without a call of that class's own `__new__`. */
    static inline PyObject *new_tuple(PyObject *type, PyObject *arguments) {
        return PyTuple_Type.tp_new((PyTypeObject *)type, arguments, NULL);
    }
    /* A named tuple of numbers and strings. It can be in no cycle, so the collector need not visit it. */
    static inline PyObject *leaf_tuple(PyObject *type, PyObject *arguments) {
        PyObject *made = new_tuple(type, arguments);
        if (made) PyObject_GC_UnTrack(made);
        return made;
    }
    /* Without the empty statement, GCC drops every call of a function that only prefetches. */
    static inline void prefetch(const void *address) { __builtin_prefetch(address); __asm__ volatile(""); }
    /* Keeps a rare branch a branch: a conditional move would make the usual case wait for this value. */
    static inline double opaque(double x) { __asm__ volatile("" : "+m"(x)); return x; }
    static inline double *next_poll(void) { static __thread double seconds; return &seconds; }
    #define acquire_within(lock, microseconds) (PyThread_acquire_lock_timed(lock, microseconds, 1) == PY_LOCK_ACQUIRED)
    static inline void prefer_huge_pages(void *start, size_t size) {
    #ifdef MADV_HUGEPAGE
        uintptr_t offset = (uintptr_t)start % 4096;
        madvise((char *)start - offset, size + offset, MADV_HUGEPAGE);
    #endif
    }
    """
    int* ints(object array, Py_ssize_t length) except NULL
    int64_t* longs(object array, Py_ssize_t length) except NULL
    float* floats(object array, Py_ssize_t length) except NULL
    double* doubles(object array, Py_ssize_t length) except NULL
    unsigned char* flags_of(object array, Py_ssize_t length) except NULL
    double opaque(double x) noexcept nogil
    double* next_poll() noexcept nogil  # this thread's own
    bint acquire_within(void* lock, long long microseconds) noexcept nogil
    object new_tuple(object type, tuple arguments)
    object leaf_tuple(object type, tuple arguments)
    int64_t bits_of(double x) noexcept nogil
    int64_t ordered_bits(double x) noexcept nogil
    uint64_t scramble(uint64_t x) noexcept nogil
    void prefer_huge_pages(void* start, size_t size) noexcept nogil
    void prefetch(const void* address) noexcept nogil
    int popcount "__builtin_popcountll"(uint64_t x) noexcept nogil
    float float_below(double x) noexcept nogil
