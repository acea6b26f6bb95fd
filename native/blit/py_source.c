/* Works out where a Python buffer keeps its pixels. The core trusts what this file proves. */
#include "py.h"

#define WHAT_TO_PASS                                                                              \
    "pass an (h, w) uint32 array of 0xRRGGBB, an (h, w, 4) uint8 array in B, G, R, X order, "     \
    "or flat bytes and a width"

static bool check_items(const Py_buffer *view)
{
    const char *format = view->format ? view->format : "B";
    const char *code = format + (format[0] && strchr("@=<>!", format[0]));
    bool big_endian = format[0] == '>' || format[0] == '!' || (PY_BIG_ENDIAN && format[0] != '<');

    if (!code[0] || code[1] || !strchr("IBibLlcHhQq", code[0]))
        return FAIL("the source's items are not integers (format '%s'): " WHAT_TO_PASS, format);
    if (big_endian && view->itemsize > 1)
        return FAIL("the source is big-endian: convert it with .astype('<u4')");
    return true;
}

/* ctypes leaves the strides out, even when it is asked for them. */
static Py_ssize_t step_along(const Py_buffer *view, int axis)
{
    Py_ssize_t step = view->itemsize;

    if (view->strides)
        return view->strides[axis];
    for (int inner = axis + 1; inner < view->ndim; inner++)
        step *= view->shape[inner];
    return step;
}

static bool check_shape(const Py_buffer *view)
{
    if (view->ndim == 2 && view->itemsize != 4)
        return FAIL("the source is a (%zd, %zd) array of %zd-byte items: " WHAT_TO_PASS,
                    view->shape[0], view->shape[1], view->itemsize);
    if (view->ndim == 3 && (view->shape[2] != 4 || view->itemsize != 1))
        return FAIL("the source is a (%zd, %zd, %zd) array of %zd-byte items: " WHAT_TO_PASS,
                    view->shape[0], view->shape[1], view->shape[2], view->itemsize);
    if (view->ndim == 3 && view->len > 0 && step_along(view, 2) != 1)
        return FAIL("the four bytes of a source pixel are not in order in memory: "
                    "pass numpy.ascontiguousarray(source)");
    if (view->ndim > 3)
        return FAIL("the source has %d dimensions: " WHAT_TO_PASS, view->ndim);
    return true;
}

static bool describe_array(const Py_buffer *view, Py_ssize_t width, Py_ssize_t height,
                           Py_ssize_t stride, struct blit_source *source)
{
    if (!check_shape(view))
        return false;

    Py_ssize_t rows = view->shape[0], columns = view->shape[1], row_step = step_along(view, 0);

    if (width == NOT_GIVEN)
        width = columns;
    if (height == NOT_GIVEN)
        height = rows;
    if (width > columns || height > rows)
        return FAIL("a %zdx%zd block was asked for, but the source array is %zdx%zd", width,
                    height, columns, rows);
    /* numpy makes up the row stride of an array with a single row. */
    if (stride != NOT_GIVEN && stride != row_step && (rows > 1 || stride / 4 < width))
        return FAIL("stride is %zd, but the source array's rows are %zd bytes apart: leave it out",
                    stride, row_step);
    *source = (struct blit_source){view->buf, width, height, step_along(view, 1), row_step};
    return true;
}

static bool describe_flat(const Py_buffer *view, Py_ssize_t width, Py_ssize_t height,
                          Py_ssize_t stride, struct blit_source *source)
{
    if (!PyBuffer_IsContiguous(view, 'C'))
        return FAIL("a flat source must be contiguous: " WHAT_TO_PASS);
    if (width == NOT_GIVEN)
        return FAIL("a flat source (%zd bytes) needs a width", view->len);

    Py_ssize_t row_bytes = width * 4;

    if (stride == NOT_GIVEN)
        stride = row_bytes;
    if (stride < row_bytes)
        return FAIL("stride is %zd, but a row of %zd pixels takes %zd bytes", stride, width,
                    row_bytes);
    if (width == 0) {
        *source = (struct blit_source){view->buf, 0, 0, 4, stride};
        return true;
    }

    Py_ssize_t rows = view->len < row_bytes ? 0 : (view->len - row_bytes) / stride + 1;

    /* Bytes that don't make one row are a mistake, not an empty picture. */
    if (height == NOT_GIVEN)
        height = rows == 0 && view->len > 0 ? 1 : rows;
    if (height > rows)
        return FAIL("the source is too short for a %zdx%zd block with stride %zd: "
                    "its %zd bytes hold %zd rows", width, height, stride, view->len, rows);
    *source = (struct blit_source){view->buf, width, height, 4, stride};
    return true;
}

bool py_describe_source(const Py_buffer *view, int64_t width, int64_t height, int64_t stride,
                        struct blit_source *source)
{
    if (!check_items(view))
        return false;
    if (view->ndim < 2)
        return describe_flat(view, width, height, stride, source);
    return describe_array(view, width, height, stride, source);
}
