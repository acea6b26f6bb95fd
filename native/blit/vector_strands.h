/* The part of vector.h that writes several strands by turns. */

#define STRAND_AHEAD 1024 /* bytes to prefetch; the strands together cover a wait for memory */

TARGET INLINE void convert_strands(enum blit_encoding encoding, struct strands s, bool mirrored)
{
    const ptrdiff_t size = blit_pixel_size(encoding), line = line_pixels(size), count = s.count;
    const ptrdiff_t step = mirrored ? -4 : 4;

    for (ptrdiff_t at = 0; at < count; at += line) {
        ptrdiff_t ahead = STRAND_AHEAD / 4 * step + (at + STRAND_AHEAD / 4 < count ? 0 : s.gap);

#pragma GCC unroll 3 /* which keeps the strands' pointers in registers */
        for (int i = 0; i < STRANDS; i++) {
            const uint8_t *src = s.src[i] + at * step;
            vec turned[LINE / LANES];

            for (ptrdiff_t j = 0; j < 4 * line; j += LINE)
                __builtin_prefetch(address(src, ahead + j));
            if (mirrored) {
                for (size_t j = 0; j < line / LANES; j++)
                    turned[j] = reverse(get(src + 4 - (j + 1) * sizeof(vec)));
                src = (const uint8_t *)turned;
            }
            if (i < CACHED_IN_WRITE && i < s.cached)
                convert_line(encoding, s.dst[i] + at * size, src, false);
            else
                convert_line(encoding, s.dst[i] + at * size, src, true);
        }
    }
}

#define DEFINE_STRANDS(encoding)                                                                  \
    TARGET static void strands_##encoding(struct strands strands)                                 \
    {                                                                                             \
        if (strands.mirrored)                                                                     \
            convert_strands(encoding, strands, true);                                             \
        else                                                                                      \
            convert_strands(encoding, strands, false);                                            \
    }
EACH_ENCODING(DEFINE_STRANDS)

TARGET static void fill_strands(struct strands s, const struct pattern *pattern)
{
    size_t bytes = s.count * pattern->pixel_size;

    for (size_t at = 0, phase = 0; at < bytes; at += LINE) {
        vec line[LINE / sizeof(vec)];

        /* Alone, a cached strand has too few lines on their way in, and holds up the others. */
        if (s.cached == 1)
            __builtin_prefetch(address(s.dst[0] + at, 2 * STRAND_AHEAD), 0, 2); /* into level 2 */
        for (size_t j = 0; j < LINE / sizeof(vec); j++)
            line[j] = get(pattern->bytes + phase + j * sizeof(vec));
        for (int i = 0; i < STRANDS; i++)
            for (size_t j = 0; j < LINE / sizeof(vec); j++)
                put(s.dst[i] + at + j * sizeof(vec), line[j], i >= s.cached);
        phase = phase + LINE < FILL_SPAN ? phase + LINE : 0;
    }
}

#define LIST_STRANDS(encoding) [encoding] = strands_##encoding,
#define STRAND_KERNELS                                                                            \
    .convert_strands = {EACH_ENCODING(LIST_STRANDS)}, .fill_strands = fill_strands
