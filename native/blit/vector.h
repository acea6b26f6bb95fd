/*
 * The loops of a vector path, written once. The file that includes this defines:
 *
 *   TARGET                       the attribute that enables its instructions
 *   vec                          a vector of uint32_t
 *   put(dst, v, stream)          stores a vector; `dst` is aligned if `stream` is set
 *   swap_red_blue(v)             may leave anything in the top byte
 *   reverse(v)
 *   pack_16(a, b)                the top half of each lane
 *   put_24(dst, src, stream)     four vectors of source as three of RGB888
 *   transpose_vectors(v)         LANES vectors, in place
 *
 * With quicker ways of its own, it defines OWN_WIDEN and `widen`, or OWN_NARROW and `narrow`; that
 * takes the place of pack_16.
 */
#include "cpu.h"

#define LANES (sizeof(vec) / 4)

TARGET INLINE vec get(const uint8_t *src)
{
    vec v;

    memcpy(&v, src, sizeof v);
    return v;
}

#ifndef OWN_WIDEN
/* widen_to_10_bits on all three: each moves to the top of its field, then lends its top 2 bits. */
TARGET INLINE vec widen(enum blit_encoding encoding, vec v)
{
    v = encoding == BLIT_ABGR2101010 ? swap_red_blue(v) : v;

    vec spread = (v << 6 & 0x3fc00000) | (v << 4 & 0x000ff000) | (v << 2 & 0x000003fc);

    return 0xc0000000 | spread | (spread >> 8 & 0x00300c03);
}
#endif

/* A 16-bit pixel is left in the top half of its lane, where SSE2 can pack it from. */
TARGET INLINE vec encode(enum blit_encoding encoding, vec v)
{
    switch (encoding) {
    case BLIT_ARGB8888:
        return v | 0xff000000;
    case BLIT_ABGR8888:
        return swap_red_blue(v) | 0xff000000;
    case BLIT_RGB565:
        return (v << 8 & 0xf8000000) | (v << 11 & 0x07e00000) | (v << 13 & 0x001f0000);
    case BLIT_XRGB1555:
        return (v << 7 & 0x7c000000) | (v << 10 & 0x03e00000) | (v << 13 & 0x001f0000);
    case BLIT_ARGB2101010:
    case BLIT_ABGR2101010:
        return widen(encoding, v);
    default:
        return v;
    }
}

#ifndef OWN_NARROW
TARGET INLINE vec narrow(enum blit_encoding encoding, vec a, vec b)
{
    return pack_16(encode(encoding, a), encode(encoding, b));
}
#endif

/* The fewest pixels that fill whole vectors. */
INLINE size_t step_pixels(enum blit_encoding encoding)
{
    return line_pixels(blit_pixel_size(encoding)) * sizeof(vec) / LINE;
}

TARGET INLINE void convert_step(enum blit_encoding encoding, uint8_t *dst, const uint8_t *src,
                                size_t at, bool stream)
{
    size_t size = blit_pixel_size(encoding);

    dst += at * size;
    src += at * 4;
    if (size == 3)
        put_24(dst, src, stream);
    else if (size == 2)
        put(dst, narrow(encoding, get(src), get(src + sizeof(vec))), stream);
    else
        put(dst, encode(encoding, get(src)), stream);
}

TARGET INLINE void convert_cached(enum blit_encoding encoding, uint8_t *dst, const uint8_t *src,
                                  size_t count)
{
    size_t step = step_pixels(encoding);

    if (count < step) {
        convert_pixels(encoding, dst, src, count);
        return;
    }
    for (size_t at = 0; at + step < count; at += step)
        convert_step(encoding, dst, src, at, false);
    /* Writing a few pixels twice is cheaper than a loop for the remainder. */
    convert_step(encoding, dst, src, count - step, false);
}

/*
 * One ragged end of a row that is at least a step long. RGB888 is slow a pixel at a time, and a
 * step that overlapped its neighbour would drag a streamed line into the cache, so it is staged.
 */
TARGET INLINE void convert_end(enum blit_encoding encoding, uint8_t *dst, const uint8_t *src,
                               size_t from, size_t to)
{
    size_t size = blit_pixel_size(encoding), step = step_pixels(encoding);

    if (size != 3 || to - from >= step) {
        convert_cached(encoding, dst + from * size, src + from * 4, to - from);
        return;
    }

    size_t first = from == 0 ? 0 : to - step;
    vec staged[3];

    convert_step(encoding, (uint8_t *)staged, src + first * 4, 0, false);
    memcpy(dst + from * size, (uint8_t *)staged + (from - first) * size, (to - from) * size);
}

/* line_pixels() of them, to the start of a line. */
TARGET INLINE void convert_line(enum blit_encoding encoding, uint8_t *dst, const uint8_t *src,
                                bool stream)
{
    for (size_t i = 0; i < line_pixels(blit_pixel_size(encoding)); i += step_pixels(encoding))
        convert_step(encoding, dst, src, i, stream);
}

TARGET INLINE void convert_row(enum blit_encoding encoding, uint8_t *dst, const uint8_t *src,
                               size_t count, bool stream, ptrdiff_t ahead)
{
    size_t size = blit_pixel_size(encoding), line = line_pixels(size);
    size_t head = pixels_to_line(dst, size);

    /* Streaming stores fault unless aligned, and at an odd address no pixel may start a line. */
    if (!stream || head + line > count || (uintptr_t)(dst + head * size) % LINE) {
        convert_cached(encoding, dst, src, count);
        return;
    }

    size_t tail = count - (count - head) % line;

    if (head)
        convert_end(encoding, dst, src, 0, head);
    for (size_t at = head; at < tail; at += line) {
        /* The hardware prefetcher alone leaves a core waiting, most of all at page edges. */
        for (size_t i = 0; ahead && i < line; i += LINE / 4)
            __builtin_prefetch(address(src + (at + i) * 4, ahead), 0, 2); /* into level 2 */
        convert_line(encoding, dst + at * size, src + at * 4, true);
    }
    if (tail < count)
        convert_end(encoding, dst, src, tail, count);
}

EACH_ENCODING(DEFINE_CONVERT)

/* Three vectors take turns, because RGB888 repeats only after three. */
TARGET INLINE void fill_lines(uint8_t *dst, const uint8_t *pattern, size_t bytes, bool stream)
{
    vec a = get(pattern), b = get(pattern + sizeof(vec)), c = get(pattern + 2 * sizeof(vec));

    for (size_t at = 0; at < bytes; at += sizeof(vec)) {
        vec next = a;

        put(dst + at, next, stream);
        a = b;
        b = c;
        c = next;
    }
}

TARGET static void fill_row(uint8_t *dst, const struct pattern *pattern, size_t bytes, bool stream)
{
    if (bytes <= FILL_SPAN) {
        memcpy(dst, pattern->bytes, bytes);
        return;
    }

    size_t head = -(uintptr_t)dst % LINE, body = (bytes - head) / LINE * LINE, end = head + body;
    const uint8_t *from = pattern->bytes + head % FILL_PERIOD;

    memcpy(dst, pattern->bytes, head);
    if (stream)
        fill_lines(dst + head, from, body, true);
    else
        fill_lines(dst + head, from, body, false);
    memcpy(dst + end, pattern->bytes + end % FILL_PERIOD, bytes - end);
}

TARGET static void mirror(uint32_t *out, const uint8_t *src, size_t count)
{
    size_t i = 0;

    for (; i + LANES <= count; i += LANES)
        put((uint8_t *)(out + i), reverse(get(src - 4 * (i + LANES - 1))), false);
    for (; i < count; i++)
        memcpy(out + i, src - 4 * i, 4);
}

TARGET static void transpose(uint32_t *out, ptrdiff_t out_step, const uint8_t *src,
                             ptrdiff_t src_step)
{
    const ptrdiff_t lanes = LANES;

    for (ptrdiff_t i = 0; i < SQUARE; i += lanes) {
        for (ptrdiff_t j = 0; j < SQUARE; j += lanes) {
            vec v[LANES];

            for (ptrdiff_t k = 0; k < lanes; k++)
                v[k] = get(src + (i + k) * src_step + 4 * j);
            transpose_vectors(v);
            for (ptrdiff_t k = 0; k < lanes; k++)
                put((uint8_t *)(out + (j + k) * out_step + i), v[k], false);
        }
    }
}

/* An ARM core streams by itself, but only while it sees lines written in order. */
#if defined(__x86_64__)
#include "vector_strands.h"
#define KERNELS ROW_KERNELS, STRAND_KERNELS
#else
#define KERNELS ROW_KERNELS
#endif
