/* The Surface type. It keeps the GIL while it draws, so release() can't pull the memory away. */
#include "py.h"

typedef struct {
    PyObject_HEAD
    Py_buffer memory; /* .obj is NULL once it is released */
    struct blit_surface surface;
} Surface;

static bool read_dimension(const char *name, PyObject *object, int64_t *value)
{
    if (!py_coordinate(object, value))
        return false;
    return (*value > 0 && *value <= INT32_MAX) ||
           FAIL("%s is %S, but must be from 1 to %d", name, object, INT32_MAX);
}

static bool hold_memory(Surface *self, PyObject *memory)
{
    struct blit_surface *surface = &self->surface;
    long long row_bytes = surface->width * (int64_t)blit_pixel_size(surface->encoding);

    if (surface->pitch < row_bytes)
        return FAIL("pitch is %zd, but a row of %lld pixels takes %lld bytes",
                    (Py_ssize_t)surface->pitch, (long long)surface->width, row_bytes);

    long long needed = (surface->height - 1) * surface->pitch + row_bytes;

    if (PyObject_GetBuffer(memory, &self->memory, PyBUF_STRIDES) < 0)
        return false;
    if (self->memory.readonly || !PyBuffer_IsContiguous(&self->memory, 'C'))
        return FAIL("a surface's memory must be writable and contiguous");
    if (self->memory.len < needed)
        return FAIL("the surface needs %lld bytes, but its memory has %zd", needed,
                    self->memory.len);
    surface->memory = self->memory.buf;
    return true;
}

static PyObject *surface_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *positional[] = {"", "", "", "", "", "", NULL};
    PyObject *memory, *width_arg, *height_arg, *pitch_arg, *rotation_arg;
    const char *format_name;
    int64_t width, height, pitch, rotation;

    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOOsO:Surface", positional, &memory,
                                     &width_arg, &height_arg, &pitch_arg, &format_name,
                                     &rotation_arg) ||
        !read_dimension("width", width_arg, &width) ||
        !read_dimension("height", height_arg, &height) ||
        !read_dimension("pitch", pitch_arg, &pitch) || !py_coordinate(rotation_arg, &rotation))
        return NULL;
    if (rotation < 0 || rotation > 270 || rotation % 90)
        return PyErr_Format(PyExc_ValueError, "rotation is %S, but must be 0, 90, 180 or 270",
                            rotation_arg);

    const struct blit_format *format = blit_find_format(format_name);
    if (!format)
        return PyErr_Format(PyExc_ValueError,
                            "unknown pixel format '%s': use a DRM name such as XRGB8888 or RGB565",
                            format_name);

    Surface *self = (Surface *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    self->surface = (struct blit_surface){NULL, width, height, pitch, format->encoding, rotation};
    if (!hold_memory(self, memory))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static PyObject *surface_release(PyObject *self, PyObject *Py_UNUSED(ignored))
{
    /* Letting go can run a finalizer, which must find the surface already released. */
    Py_buffer memory = ((Surface *)self)->memory;

    ((Surface *)self)->memory.obj = NULL;
    PyBuffer_Release(&memory);
    Py_RETURN_NONE;
}

static void surface_dealloc(PyObject *self)
{
    PyBuffer_Release(&((Surface *)self)->memory);
    Py_TYPE(self)->tp_free(self);
}

/* Call it after reading the arguments: an __index__ or __buffer__ method may call release(). */
static bool check_held(const Surface *self)
{
    return self->memory.obj || FAIL("the surface has been released");
}

static bool check_count(const char *method, Py_ssize_t given, Py_ssize_t wanted)
{
    if (given != wanted)
        PyErr_Format(PyExc_TypeError, "%s() takes %zd arguments (%zd given)", method, wanted,
                     given);
    return given == wanted;
}

/* Py_BuildValue would parse its format again for every glyph. */
static PyObject *damage_tuple(const struct blit_rect *damage)
{
    int64_t edges[] = {damage->x1, damage->y1, damage->x2, damage->y2};
    PyObject *tuple = PyTuple_New(4);

    for (int i = 0; tuple && i < 4; i++) {
        PyObject *edge = PyLong_FromLongLong(edges[i]);

        if (edge)
            PyTuple_SET_ITEM(tuple, i, edge);
        else
            Py_CLEAR(tuple);
    }
    return tuple;
}

static PyObject *surface_write(PyObject *object, PyObject *const *args, Py_ssize_t count)
{
    Surface *self = (Surface *)object;
    int64_t x, y, width, height, stride;
    struct blit_source source;
    struct blit_rect damage;
    Py_buffer view;

    if (!check_count("write", count, 6) || !py_coordinate(args[1], &x) ||
        !py_coordinate(args[2], &y) || !py_optional_size("width", args[3], &width) ||
        !py_optional_size("height", args[4], &height) ||
        !py_optional_size("stride", args[5], &stride) ||
        PyObject_GetBuffer(args[0], &view, PyBUF_RECORDS_RO) < 0)
        return NULL;

    bool valid = check_held(self) && py_describe_source(&view, width, height, stride, &source);
    bool visible = valid && blit_write(py_current_path, &self->surface, &source, x, y, &damage);

    PyBuffer_Release(&view);
    if (!valid)
        return NULL;
    return visible ? damage_tuple(&damage) : Py_NewRef(Py_None);
}

static PyObject *surface_fill(PyObject *object, PyObject *const *args, Py_ssize_t count)
{
    Surface *self = (Surface *)object;
    struct blit_rect area, damage;
    int64_t color;

    if (!check_count("fill", count, 5) || !py_coordinate(args[0], &color) ||
        !py_span("width", args[1], args[3], &area.x1, &area.x2) ||
        !py_span("height", args[2], args[4], &area.y1, &area.y2) || !check_held(self))
        return NULL;
    if (color < 0 || color > UINT32_MAX)
        return PyErr_Format(PyExc_ValueError, "color is %S, but must be 0xRRGGBB", args[0]);
    if (!blit_fill(py_current_path, &self->surface, (uint32_t)color, area, &damage))
        Py_RETURN_NONE;
    return damage_tuple(&damage);
}

static PyObject *surface_width(PyObject *self, void *Py_UNUSED(closure))
{
    return PyLong_FromLongLong(blit_upright_width(&((Surface *)self)->surface));
}

static PyObject *surface_height(PyObject *self, void *Py_UNUSED(closure))
{
    return PyLong_FromLongLong(blit_upright_height(&((Surface *)self)->surface));
}

static PyMethodDef methods[] = {
    {"write", (PyCFunction)(void (*)(void))surface_write, METH_FASTCALL,
     "write($self, source, x, y, width, height, stride, /)\n--\n\n"
     "Copy X8R8G8B8 pixels to (x, y). Return the buffer's damaged rectangle, or None."},
    {"fill", (PyCFunction)(void (*)(void))surface_fill, METH_FASTCALL,
     "fill($self, color, x, y, width, height, /)\n--\n\n"
     "Fill a block with 0xRRGGBB. Return the buffer's damaged rectangle, or None."},
    {"release", surface_release, METH_NOARGS,
     "release($self, /)\n--\n\nLet go of the memory, so that it can be unmapped."},
    {0},
};

static PyGetSetDef attributes[] = {
    {"width", surface_width, NULL, "The upright width.", NULL},
    {"height", surface_height, NULL, "The upright height.", NULL},
    {0},
};

PyTypeObject py_surface_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "wddmkms.display._blit.Surface",
    .tp_doc = "Surface(memory, width, height, pitch, pixel_format, rotation, /)\n--\n\n"
              "Draws upright pictures into a pixel buffer that it never reads.",
    .tp_basicsize = sizeof(Surface),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = surface_new,
    .tp_dealloc = surface_dealloc,
    .tp_methods = methods,
    .tp_getset = attributes,
};
