/* Writes whose source rows are the buffer's rows: upright, and upside down. */
#include "path.h"

#define PREFETCH_BYTES 8192 /* two pages: hardware prefetchers stop at the edge of one */
#define PIECE 768 /* pixels; whole lines in every encoding, and well within the level 1 cache */

void blit_rows(const struct job *job)
{
    struct block s = job->source;
    convert_fn *convert = job->path->convert[job->encoding];
    bool unbroken =
        s.step_y == s.width * 4 && job->pitch == s.width * (int)blit_pixel_size(job->encoding);

    /* Streaming goes row by row even so, since its prefetching is counted in rows. */
    if (unbroken && job->store != STORE_STREAM) {
        convert(job->dst, s.origin, s.width * s.height, job->store, 0);
        return;
    }

    /* Counted in rows, so that the gaps between them are not fetched. */
    int64_t lead = PREFETCH_BYTES / 4 / s.width + 1;

    for (int64_t y = 0; y < s.height; y++)
        convert(job->dst + y * job->pitch, s.origin + y * s.step_y, s.width, job->store,
                y + lead < s.height ? lead * s.step_y : 0);
}

void blit_mirrored_rows(const struct job *job)
{
    const struct block *s = &job->source;
    convert_fn *convert = job->path->convert[job->encoding];
    size_t size = blit_pixel_size(job->encoding), width = s->width;
    /* A piece grows by under LINE pixels to reach a line, and the last by under LINE more. */
    _Alignas(LINE) uint32_t piece[PIECE + 2 * LINE];

    for (int64_t y = 0; y < s->height; y++) {
        uint8_t *dst = job->dst + y * job->pitch;
        const uint8_t *src = s->origin + y * s->step_y;

        for (size_t x = 0, count; x < width; x += count) {
            /* Pieces meet at the edge of a line; the last takes in what is too short to stream. */
            count = PIECE + pixels_to_line(dst + x * size, size);
            if (count + LINE > width - x)
                count = width - x;
            job->path->mirror(piece, src - 4 * x, count);
            convert(dst + x * size, (const uint8_t *)piece, count, job->store, 0);
        }
    }
}
