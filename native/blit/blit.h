/* The pixel core: clipped, converting, rotating copies and fills. It knows nothing of Python. */
#ifndef BLIT_H
#define BLIT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* How an X8R8G8B8 pixel is stored. Formats that differ only in having alpha share one. */
enum blit_encoding {
    BLIT_COPY,
    BLIT_ARGB8888,
    BLIT_ABGR8888,
    BLIT_RGB888,
    BLIT_RGB565,
    BLIT_XRGB1555,
    BLIT_ARGB2101010,
    BLIT_ABGR2101010,
    BLIT_ENCODINGS
};

struct blit_format {
    const char *name;
    enum blit_encoding encoding;
};

/* The caller vouches that the memory covers the geometry, which is the buffer's own. */
struct blit_surface {
    uint8_t *memory;
    int64_t width, height;
    ptrdiff_t pitch;
    enum blit_encoding encoding;
    int rotation; /* degrees, counter-clockwise */
};

/* Pixel (x, y) is the four bytes at origin + x * step_x + y * step_y. A step may be anything. */
struct blit_source {
    const uint8_t *origin;
    int64_t width, height;
    ptrdiff_t step_x, step_y;
};

/* x2 and y2 are exclusive. */
struct blit_rect {
    int64_t x1, y1, x2, y2;
};

/* One instruction set's kernels. */
struct blit_path;

/* When to store how, in bytes written. It changes speed and never pixels; tests lower it. */
struct blit_tuning {
    size_t stream_from;
    size_t string_row_from;   /* in each row */
    size_t string_rows_up_to; /* by a copy, or by a fill with gaps between its rows */
    size_t string_run_up_to;  /* by an unbroken fill */
};
extern struct blit_tuning blit_tuning;

/* Ends with a null name. */
extern const struct blit_format blit_formats[];
const struct blit_format *blit_find_format(const char *name);

/* The paths this CPU can run, slowest first; NULL past the last. */
const struct blit_path *blit_path_at(size_t index);
const struct blit_path *blit_find_path(const char *name);
const struct blit_path *blit_best_path(void);
const char *blit_path_name(const struct blit_path *path);

/*
 * Both take upright coordinates, of any value. They return false if nothing is visible, and
 * otherwise set `damage`, in the buffer's own coordinates.
 */
bool blit_write(const struct blit_path *path, const struct blit_surface *surface,
                const struct blit_source *source, int64_t x, int64_t y, struct blit_rect *damage);
bool blit_fill(const struct blit_path *path, const struct blit_surface *surface, uint32_t color,
               struct blit_rect area, struct blit_rect *damage);

static inline size_t blit_pixel_size(enum blit_encoding encoding)
{
    if (encoding == BLIT_RGB565 || encoding == BLIT_XRGB1555)
        return 2;
    return encoding == BLIT_RGB888 ? 3 : 4;
}

static inline int64_t blit_upright_width(const struct blit_surface *surface)
{
    return surface->rotation % 180 ? surface->height : surface->width;
}

static inline int64_t blit_upright_height(const struct blit_surface *surface)
{
    return surface->rotation % 180 ? surface->width : surface->height;
}

#endif
