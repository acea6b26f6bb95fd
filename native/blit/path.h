/* What a path provides, and what the rest of the core builds out of it. */
#ifndef BLIT_PATH_H
#define BLIT_PATH_H

#include <stdbool.h>

#include "pixel.h"

#define LINE 64 /* bytes in a cache line, and in a write-combining buffer */

/* When to store how, in bytes. It changes speed and never pixels; tests vary it. */
struct blit_tuning {
    size_t stream_from; /* a smaller block is written in order, with ordinary stores */
    size_t cache;       /* the last level's size; 0 if it is unknown */
};
extern struct blit_tuning blit_tuning;

/* Distant parts of a block that take turns, a line at a time. docs/blitter.md says why. */
#define STRANDS 3
#define CACHED_IN_FILL 2 /* at most */
#define CACHED_IN_WRITE 1
struct strands {
    uint8_t *dst[STRANDS]; /* each starts a line */
    const uint8_t *src[STRANDS];
    size_t count;  /* pixels in each; a multiple of line_pixels() */
    int cached;    /* the first so many take ordinary stores, and the others stream */
    bool mirrored; /* the source runs backwards */
    ptrdiff_t gap; /* in the source, from the end of a row to the start of the next */
};

/* One pixel, repeated. Any pixel size divides the period, and FILL_SPAN is whole lines too. */
#define FILL_PERIOD 12
#define FILL_SPAN (3 * LINE)
struct pattern {
    uint8_t bytes[FILL_SPAN + FILL_PERIOD]; /* a span can be read from anywhere in a period */
    size_t pixel_size;
};

/* The side of the square that `transpose` turns: one line of source pixels. */
#define SQUARE 16

/*
 * `stream` asks to write whole lines past the cache. Unless `ahead` is 0, the source that far on is
 * wanted soon. Both are hints: the bytes are the same, and a path may ignore them.
 */
typedef void convert_fn(uint8_t *dst, const uint8_t *src, size_t count, bool stream,
                        ptrdiff_t ahead);

struct blit_path {
    const char *name;
    bool (*supported)(void); /* NULL if every CPU of the architecture has it */
    convert_fn *convert[BLIT_ENCODINGS];
    void (*fill)(uint8_t *dst, const struct pattern *pattern, size_t bytes, bool stream);
    /* Both NULL in a path that writes only in order. */
    void (*convert_strands[BLIT_ENCODINGS])(struct strands strands);
    void (*fill_strands)(struct strands strands, const struct pattern *pattern);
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

/* A clipped write or fill in the buffer's own orientation: source pixel (0, 0) goes to `dst`. */
struct job {
    const struct blit_path *path;
    enum blit_encoding encoding;
    bool stream;
    uint8_t *dst;
    ptrdiff_t pitch;
    struct block source;           /* a fill's has no steps */
    const struct pattern *pattern; /* NULL unless it is a fill */
};

void blit_rows(const struct job *job);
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
                                          bool stream, ptrdiff_t ahead)                           \
    {                                                                                             \
        convert_row(encoding, dst, src, count, stream, ahead);                                    \
    }
#define LIST_CONVERT(encoding) [encoding] = convert_##encoding,
#define ROW_KERNELS                                                                               \
    .convert = {EACH_ENCODING(LIST_CONVERT)}, .fill = fill_row, .mirror = mirror,                 \
    .transpose = transpose

#endif
