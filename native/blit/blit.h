/*
 * The blitter's one public header: clipped, converting, rotating copies and fills.
 *
 * A buffer is given as an address and a size, which the caller vouches for. Every other number may
 * have any value: a call that would reach outside either buffer is refused, and touches nothing.
 * No call allocates, locks or changes shared state, so any thread may make one.
 *
 * cffi reads this file too, less its preprocessor lines: keep it to plain declarations.
 */
#ifndef BLIT_H
#define BLIT_H

#include <stddef.h>
#include <stdint.h>

/* A pixel format, found by its DRM name, such as "RGB565"; NULL if the blitter lacks it. */
struct blit_format;
const struct blit_format *blit_find_format(const char *name);
size_t blit_bytes_per_pixel(const struct blit_format *format);

/* One instruction set's kernels. Those that this CPU can run, slowest first; NULL past the last. */
struct blit_path;
const struct blit_path *blit_path_at(size_t index);
const char *blit_path_name(const struct blit_path *path);

/* Where to draw. Width, height and pitch are the buffer's own, each from 1 to INT32_MAX. */
struct blit_surface {
    uint8_t *memory;
    size_t size;
    int64_t width, height, pitch;
    const struct blit_format *format;
    int rotation; /* 0, 90, 180 or 270 degrees, counter-clockwise */
};

/*
 * X8R8G8B8 pixels: (x, y) is the four bytes at memory + first + x * step_x + y * step_y.
 * A step may be negative, zero or odd, but every pixel must lie in the memory, visible or not.
 */
struct blit_source {
    const uint8_t *memory;
    size_t size, first;
    int64_t width, height, step_x, step_y;
};

/* x2 and y2 are exclusive. */
struct blit_rect {
    int64_t x1, y1, x2, y2;
};

enum blit_status {
    BLIT_DRAWN = 0,
    BLIT_NOTHING_VISIBLE,
    BLIT_BAD_PATH,
    BLIT_BAD_SURFACE,
    BLIT_BAD_SOURCE
};

/*
 * Both take upright coordinates. With BLIT_DRAWN they set `damage`, unless it is NULL, in the
 * buffer's own. A source may overlap the surface; the pixels drawn are then unspecified.
 */
enum blit_status blit_write(const struct blit_path *path, const struct blit_surface *surface,
                            const struct blit_source *source, int64_t x, int64_t y,
                            struct blit_rect *damage);
enum blit_status blit_fill(const struct blit_path *path, const struct blit_surface *surface,
                           uint32_t color, struct blit_rect area, struct blit_rect *damage);

#endif
