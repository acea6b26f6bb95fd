/* Writes whose source rows are the buffer's rows: upright, and upside down. */
#include "path.h"

#define PIECE 768 /* pixels; whole lines in every encoding */

/* A place in the job, and the row to stop at. */
struct cursor {
    int64_t x, y, end;
};

/* Pieces meet at the edge of a line, and the last takes in a remainder too short to stream. */
static void write_piece(const struct job *job, struct cursor *at)
{
    const struct blit_source *s = &job->source;
    size_t size = blit_pixel_size(job->encoding);
    uint8_t *dst = job->dst + at->y * job->pitch + at->x * size;
    const uint8_t *src = s->origin + at->y * s->step_y + at->x * s->step_x;
    int64_t count = PIECE + pixels_to_line(dst, size);
    _Alignas(LINE) uint32_t mirrored[PIECE + 2 * LINE];

    if (count + LINE > s->width - at->x)
        count = s->width - at->x;
    if (s->step_x < 0) {
        job->path->mirror(mirrored, src, count);
        src = (const uint8_t *)mirrored;
    }
    job->path->convert[job->encoding](dst, src, count, job->store);
    at->x += count;
    if (at->x == s->width)
        *at = (struct cursor){0, at->y + 1, at->end};
}

/* The hardware prefetcher keeps more reads in flight for two runs of memory than for one. */
static void write_halves_in_turn(const struct job *job)
{
    int64_t height = job->source.height;
    struct cursor top = {0, 0, height / 2}, bottom = {0, height / 2, height};

    while (top.y < top.end || bottom.y < bottom.end) {
        if (top.y < top.end)
            write_piece(job, &top);
        if (bottom.y < bottom.end)
            write_piece(job, &bottom);
    }
}

static void write_whole_rows(const struct job *job)
{
    struct blit_source s = job->source;
    convert_fn *convert = job->path->convert[job->encoding];

    /* With no gap on either side it is one long row, which has no ragged ends to pay for. */
    if (s.step_y == s.width * 4 && job->pitch == s.width * (int)blit_pixel_size(job->encoding)) {
        s.width *= s.height;
        s.height = 1;
    }
    for (int64_t y = 0; y < s.height; y++)
        convert(job->dst + y * job->pitch, s.origin + y * s.step_y, s.width, job->store);
}

void blit_rows(const struct job *job)
{
    if (job->store == STORE_STREAM || job->source.step_x < 0)
        write_halves_in_turn(job);
    else
        write_whole_rows(job);
}
