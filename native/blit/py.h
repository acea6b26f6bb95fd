/* Shared by the py_*.c files, which are the only ones that know of Python. */
#ifndef BLIT_PY_H
#define BLIT_PY_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "blit.h"

extern PyTypeObject py_surface_type;
extern const struct blit_path *py_current_path;

/* Everything below returns false with an exception set. */

/* Any integer; one beyond 64 bits saturates, which clips to the same result. */
bool py_coordinate(PyObject *object, int64_t *value);

/* The edges of `length` pixels from `start`, right even if both are huge and cancel out. */
bool py_span(const char *name, PyObject *start, PyObject *length, int64_t *from, int64_t *to);

/* A size that is not negative, or NOT_GIVEN for None. */
#define NOT_GIVEN (-1)
bool py_optional_size(const char *name, PyObject *object, int64_t *value);

/* Describes the pixels in `view`, having proved that every one of them lies inside it. */
bool py_describe_source(const Py_buffer *view, int64_t width, int64_t height, int64_t stride,
                        struct blit_source *source);

#define FAIL(...) (PyErr_Format(PyExc_ValueError, __VA_ARGS__), false)

#endif
