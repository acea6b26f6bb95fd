/* Plain C for any CPU, left to the compiler to vectorize. */
#include "path.h"

#define TARGET

INLINE void convert_row(enum blit_encoding encoding, uint8_t *dst, const uint8_t *src,
                        size_t count, bool stream, ptrdiff_t ahead)
{
    (void)stream;
    (void)ahead;
    convert_pixels(encoding, dst, src, count);
}

EACH_ENCODING(DEFINE_CONVERT)

static void fill_row(uint8_t *dst, const struct pattern *pattern, size_t bytes, bool stream)
{
    (void)stream;
    /* From the pattern each time: doubling what is already written would read the buffer. */
    for (; bytes >= FILL_SPAN; bytes -= FILL_SPAN, dst += FILL_SPAN)
        memcpy(dst, pattern->bytes, FILL_SPAN);
    memcpy(dst, pattern->bytes, bytes);
}

static void mirror(uint32_t *out, const uint8_t *src, size_t count)
{
    for (size_t i = 0; i < count; i++)
        memcpy(out + i, src - 4 * i, 4);
}

static void transpose(uint32_t *out, ptrdiff_t out_step, const uint8_t *src, ptrdiff_t src_step)
{
    for (int i = 0; i < SQUARE; i++)
        for (int j = 0; j < SQUARE; j++)
            memcpy(out + j * out_step + i, src + i * src_step + 4 * j, 4);
}

const struct blit_path blit_portable = {.name = "portable", ROW_KERNELS};
