/* wddmkms.display._blit: the module, and its choice of path. */
#include "py.h"

const struct blit_path *py_current_path;

static PyObject *paths(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(ignored))
{
    Py_ssize_t count = 0;

    while (blit_path_at(count))
        count++;

    PyObject *names = PyTuple_New(count);

    for (Py_ssize_t i = 0; names && i < count; i++) {
        PyObject *name = PyUnicode_FromString(blit_path_name(blit_path_at(i)));

        if (name)
            PyTuple_SET_ITEM(names, i, name);
        else
            Py_CLEAR(names);
    }
    return names;
}

static PyObject *current_path(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(ignored))
{
    return PyUnicode_FromString(blit_path_name(py_current_path));
}

static PyObject *use_path(PyObject *module, PyObject *args)
{
    const char *name;

    if (!PyArg_ParseTuple(args, "s:use_path", &name))
        return NULL;

    const struct blit_path *path = blit_find_path(name);
    if (path) {
        py_current_path = path;
        Py_RETURN_NONE;
    }

    PyObject *known = paths(module, NULL);
    if (known)
        PyErr_Format(PyExc_ValueError, "this CPU has no path '%s'; it has %R", name, known);
    Py_XDECREF(known);
    return NULL;
}

static PyMethodDef functions[] = {
    {"paths", paths, METH_NOARGS,
     "paths($module, /)\n--\n\nThe paths that this CPU can run, slowest first."},
    {"current_path", current_path, METH_NOARGS,
     "current_path($module, /)\n--\n\nThe path in use."},
    {"use_path", use_path, METH_VARARGS,
     "use_path($module, name, /)\n--\n\nDraw every surface with this path from now on."},
    {0},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "wddmkms.display._blit",
    .m_doc = "Clipped, converting, rotating copies and fills into scanout memory.",
    .m_size = -1,
    .m_methods = functions,
};

PyMODINIT_FUNC PyInit__blit(void)
{
    /* A mistyped variable must not be the reason that a stop screen fails to appear. */
    const char *forced = getenv("WDDMKMS_BLIT");

    py_current_path = forced ? blit_find_path(forced) : NULL;
    if (!py_current_path)
        py_current_path = blit_best_path();

    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &py_surface_type) < 0)
        Py_CLEAR(module);
    return module;
}
