/* Python's unbounded integers as the core's 64-bit ones. */
#include "py.h"

bool py_coordinate(PyObject *object, int64_t *value)
{
    int overflow;

    *value = PyLong_AsLongLongAndOverflow(object, &overflow);
    if (overflow)
        *value = overflow < 0 ? INT64_MIN : INT64_MAX;
    return *value != -1 || !PyErr_Occurred();
}

static bool read_length(const char *name, PyObject *object, int64_t *value)
{
    if (!py_coordinate(object, value))
        return false;
    return *value >= 0 || FAIL("%s is %S, but must not be negative", name, object);
}

bool py_span(const char *name, PyObject *start, PyObject *length, int64_t *from, int64_t *to)
{
    /* Added as Python's own integers, since numpy's wrap around. */
    PyObject *first = PyNumber_Index(start);
    PyObject *count = first ? PyNumber_Index(length) : NULL;
    PyObject *end = count ? PyNumber_Add(first, count) : NULL;
    int64_t pixels;
    bool ok = end && read_length(name, count, &pixels) && py_coordinate(first, from) &&
              py_coordinate(end, to);

    Py_XDECREF(first);
    Py_XDECREF(count);
    Py_XDECREF(end);
    return ok;
}

bool py_optional_size(const char *name, PyObject *object, int64_t *value)
{
    *value = NOT_GIVEN;
    if (object == Py_None)
        return true;
    if (!read_length(name, object, value))
        return false;
    return *value <= PY_SSIZE_T_MAX / 4 || FAIL("%s is %S, larger than any buffer", name, object);
}
