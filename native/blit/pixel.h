/* What each encoding means, one pixel at a time. Every vector kernel must agree with this. */
#ifndef BLIT_PIXEL_H
#define BLIT_PIXEL_H

#include <endian.h>
#include <string.h>

#include "blit.h"

/* Forced, so that a constant encoding leaves a loop with no switch in it. */
#define INLINE static inline __attribute__((always_inline))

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

/* Ends with a null name. */
extern const struct blit_format blit_formats[];

INLINE size_t blit_pixel_size(enum blit_encoding encoding)
{
    if (encoding == BLIT_RGB565 || encoding == BLIT_XRGB1555)
        return 2;
    return encoding == BLIT_RGB888 ? 3 : 4;
}

/* The top bits are repeated below, so that white stays white. */
INLINE uint32_t widen_to_10_bits(uint32_t channel)
{
    return channel << 2 | channel >> 6;
}

/* Alpha is made opaque: a source's top byte is padding, and often 0, which would show nothing. */
INLINE uint32_t encode_pixel(enum blit_encoding encoding, uint32_t pixel)
{
    uint32_t r = pixel >> 16 & 0xff, g = pixel >> 8 & 0xff, b = pixel & 0xff;

    switch (encoding) {
    case BLIT_ARGB8888:
        return 0xff000000 | pixel;
    case BLIT_ABGR8888:
        return 0xff000000 | b << 16 | g << 8 | r;
    case BLIT_RGB565:
        return (pixel >> 8 & 0xf800) | (pixel >> 5 & 0x07e0) | (pixel >> 3 & 0x001f);
    case BLIT_XRGB1555:
        return (pixel >> 9 & 0x7c00) | (pixel >> 6 & 0x03e0) | (pixel >> 3 & 0x001f);
    case BLIT_ARGB2101010:
        return 0xc0000000 | widen_to_10_bits(r) << 20 | widen_to_10_bits(g) << 10 |
               widen_to_10_bits(b);
    case BLIT_ABGR2101010:
        return 0xc0000000 | widen_to_10_bits(b) << 20 | widen_to_10_bits(g) << 10 |
               widen_to_10_bits(r);
    default:
        return pixel;
    }
}

/* DRM formats are little-endian on every CPU. memcpy, because a pixel may be at any address. */
INLINE uint32_t load_pixel(const uint8_t *src)
{
    uint32_t pixel;

    memcpy(&pixel, src, sizeof pixel);
    return le32toh(pixel);
}

INLINE void store_pixel(uint8_t *dst, uint32_t value, size_t size)
{
    uint32_t word = htole32(value);
    uint16_t half = htole16((uint16_t)value);

    if (size == 4)
        memcpy(dst, &word, 4);
    else
        memcpy(dst, &half, 2);
    if (size == 3)
        dst[2] = (uint8_t)(value >> 16);
}

INLINE void convert_pixels(enum blit_encoding encoding, uint8_t *dst, const uint8_t *src,
                           size_t count)
{
    size_t size = blit_pixel_size(encoding);

    for (size_t i = 0; i < count; i++)
        store_pixel(dst + i * size, encode_pixel(encoding, load_pixel(src + i * 4)), size);
}

#endif
