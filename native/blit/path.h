/* What a path provides, and what the rest of the core builds out of it. */
#ifndef BLIT_PATH_H
#define BLIT_PATH_H

#include <stdbool.h>

#include "pixel.h"

#define LINE 64 /* bytes in a cache line, and in a write-combining buffer */

/* How to write a row. Only a hint: the bytes are the same, and a path may ignore it. */
enum store {
    STORE_CACHED,
    STORE_STREAM, /* past the cache, in whole lines */
    STORE_STRING, /* with the CPU's own copy and fill instructions */
};

/* When to store how, in bytes written. It changes speed and never pixels; tests lower it. */
struct blit_tuning {
    size_t stream_from;
    size_t string_row_from;   /* in each row */
    size_t string_rows_up_to; /* by a copy, or by a fill with gaps between its rows */
    size_t string_run_up_to;  /* by an unbroken fill */
};
extern struct blit_tuning blit_tuning;

/* One pixel, repeated. Any pixel size divides the period, and FILL_SPAN is whole lines too. */
#define FILL_PERIOD 12
#define FILL_SPAN (3 * LINE)
struct pattern {
    uint8_t bytes[FILL_SPAN + FILL_PERIOD]; /* a span can be read from anywhere in a period */
    size_t pixel_size;
};

/* The side of the square that `transpose` turns: one line of source pixels. */
#define SQUARE 16

/* Unless `ahead` is 0, the source that far on is wanted soon, and may be prefetched. */
typedef void convert_fn(uint8_t *dst, const uint8_t *src, size_t count, enum store store,
                        ptrdiff_t ahead);

struct blit_path {
    const char *name;
    bool (*supported)(void); /* NULL if every CPU of the architecture has it */
    convert_fn *convert[BLIT_ENCODINGS];
    void (*fill)(uint8_t *dst, const struct pattern *pattern, size_t bytes, enum store store);
    /* out[i] = the pixel at src - 4 * i. */
    void (*mirror)(uint32_t *out, const uint8_t *src, size_t count);
    /* out[j * out_step + i] = the pixel at src + i * src_step + 4 * j, for one SQUARE. */
    void (*transpose)(uint32_t *out, ptrdiff_t out_step, const uint8_t *src, ptrdiff_t src_step);
};

extern const struct blit_path blit_portable, blit_sse2, blit_avx2, blit_avx512, blit_neon;

/* Checked source pixels: (x, y) is the four bytes at origin + x * step_x + y * step_y. */
struct block {
    const uint8_t *origin;
    int64_t width, height;
    ptrdiff_t step_x, step_y;
};

/* A clipped write in the buffer's own orientation: source pixel (0, 0) goes to `dst`. */
struct job {
    const struct blit_path *path;
    enum blit_encoding encoding;
    enum store store;
    uint8_t *dst;
    ptrdiff_t pitch;
    struct block source;
};

void blit_rows(const struct job *job);
void blit_mirrored_rows(const struct job *job);
void blit_tiles(const struct job *job);

/* The fewest pixels that fill whole lines. */
INLINE size_t line_pixels(size_t pixel_size)
{
    return pixel_size == 4 ? LINE / 4 : pixel_size == 2 ? LINE / 2 : LINE;
}

/* Pixels from `dst` to the first that starts a line, if any does; less than line_pixels(). */
INLINE size_t pixels_to_line(const uint8_t *dst, size_t pixel_size)
{
    size_t bytes = -(uintptr_t)dst % LINE;

    /* 43 is the inverse of 3 modulo 64, so this solves 3 * pixels = bytes, modulo a line. */
    return pixel_size == 4 ? bytes / 4 : pixel_size == 2 ? bytes / 2 : bytes * 43 % LINE;
}

/* Gives a path one function for each encoding from its inline convert_row(encoding, ...). */
#define EACH_ENCODING(X)                                                                          \
    X(BLIT_COPY) X(BLIT_ARGB8888) X(BLIT_ABGR8888) X(BLIT_RGB888) X(BLIT_RGB565)                  \
    X(BLIT_XRGB1555) X(BLIT_ARGB2101010) X(BLIT_ABGR2101010)
#define DEFINE_CONVERT(encoding)                                                                  \
    TARGET static void convert_##encoding(uint8_t *dst, const uint8_t *src, size_t count,         \
                                          enum store store, ptrdiff_t ahead)                      \
    {                                                                                             \
        convert_row(encoding, dst, src, count, store, ahead);                                     \
    }
#define LIST_CONVERT(encoding) [encoding] = convert_##encoding,
#define KERNELS                                                                                   \
    .convert = {EACH_ENCODING(LIST_CONVERT)}, .fill = fill_row, .mirror = mirror,                 \
    .transpose = transpose

#endif
