// What every kernel needs of Python: a view of a buffer, and a scope without the GIL.
#pragma once
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <cstdint>

// Filled by PyArg_ParseTuple's "y*" or "w*", which accept only contiguous memory.
struct Buffer : Py_buffer {
    Buffer() : Py_buffer{} {}
    Buffer(const Buffer &) = delete;
    ~Buffer() {
        if (obj) PyBuffer_Release(this);
    }
    template <class T> T *data() const { return static_cast<T *>(buf); }
    template <class T> Py_ssize_t count() const { return len / Py_ssize_t(sizeof(T)); }
};

// Where a cell lies in a text.
struct Span {
    int32_t start, end;
};

class WithoutGil {
    PyThreadState *saved = PyEval_SaveThread();

  public:
    ~WithoutGil() { PyEval_RestoreThread(saved); }
};

inline PyObject *sizes_disagree() {
    PyErr_SetString(PyExc_ValueError, "the sizes of the buffers disagree");
    return nullptr;
}
