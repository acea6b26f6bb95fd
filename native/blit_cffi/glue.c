/*
 * ffi.from_buffer refuses a buffer that is not contiguous, and Python does not tell a memoryview's
 * address, so it is read here. cffi has released the GIL by then: nothing in this file may call
 * into Python. PyMemoryView_GET_BUFFER is a macro, and what it points at is fixed until release.
 * A memoryview always has a format, a shape and strides, even if its exporter left them out.
 */
#include <Python.h>
#include <stdbool.h>
#include <string.h>

#include "glue.h"

/* The memory that the exporter's own shape and strides span, whatever block is asked for. */
static bool find_memory(const Py_buffer *view, struct blit_source *source)
{
    Py_ssize_t below = 0, above = view->itemsize, distance, size;

    if (view->suboffsets) /* `buf` is then a table of pointers, and not pixels */
        return false;
    if (view->len == 0)
        return true;
    for (int axis = 0; axis < view->ndim; axis++) {
        if (__builtin_mul_overflow(view->shape[axis] - 1, view->strides[axis], &distance) ||
            (distance < 0 ? __builtin_sub_overflow(below, distance, &below)
                          : __builtin_add_overflow(above, distance, &above)))
            return false;
    }
    if (__builtin_add_overflow(below, above, &size) || (uintptr_t)below > (uintptr_t)view->buf)
        return false;
    source->memory = (const uint8_t *)view->buf - below;
    source->size = size;
    source->first = below;
    return true;
}

/* Damage lies within a surface, whose sides fit in 31 bits. */
static struct outcome outcome_of(enum blit_status status, const struct blit_rect *damage)
{
    return (struct outcome){status, damage->x1, damage->y1, damage->x2, damage->y2};
}

static struct outcome write_view(const struct blit_path *path, const struct blit_surface *surface,
                                 uintptr_t view, int64_t width, int64_t height, int64_t step_x,
                                 int64_t step_y, int64_t x, int64_t y)
{
    struct blit_source source = {NULL, 0, 0, width, height, step_x, step_y};
    struct blit_rect damage = {0};

    if (!find_memory(PyMemoryView_GET_BUFFER((PyObject *)view), &source))
        return outcome_of(BLIT_BAD_SOURCE, &damage);
    return outcome_of(blit_write(path, surface, &source, x, y, &damage), &damage);
}

static bool is_pixel_array(const Py_buffer *view)
{
    if (view->ndim == 2)
        return PY_LITTLE_ENDIAN && view->itemsize == 4 && strcmp(view->format, "I") == 0;
    return view->ndim == 3 && view->shape[2] == 4 && view->strides[2] == 1 &&
           strcmp(view->format, "B") == 0;
}

static struct outcome write_array(const struct blit_path *path, const struct blit_surface *surface,
                                  uintptr_t view, int64_t x, int64_t y)
{
    const Py_buffer *array = PyMemoryView_GET_BUFFER((PyObject *)view);

    if (!is_pixel_array(array))
        return (struct outcome){.status = BLIT_BAD_SOURCE};
    return write_view(path, surface, view, array->shape[1], array->shape[0], array->strides[1],
                      array->strides[0], x, y);
}

static struct outcome fill_rect(const struct blit_path *path, const struct blit_surface *surface,
                                uint32_t color, int64_t x1, int64_t y1, int64_t x2, int64_t y2)
{
    struct blit_rect area = {x1, y1, x2, y2}, damage = {0};

    return outcome_of(blit_fill(path, surface, color, area, &damage), &damage);
}
