/* Fills, and writes whose source rows are the buffer's rows: upright, and upside down. */
#include "path.h"

#define PREFETCH_BYTES 8192 /* two pages: hardware prefetchers stop at the edge of one */
#define PIECE 768 /* pixels; whole lines in every encoding, and well within the level 1 cache */
#define PAGE_PIXELS 4096 /* whole pages in every encoding */
#define STAGGER (5 * LINE) /* pixels; whole lines, and no whole page even when doubled */

/* Pixels that are next to each other in the buffer, and in the source. */
struct run {
    uint8_t *dst;
    const uint8_t *src;
    size_t count;
};

static struct run row(const struct job *job, int64_t y)
{
    const struct block *s = &job->source;

    return (struct run){job->dst + y * job->pitch, s->origin + y * s->step_y, s->width};
}

static struct run part(const struct job *job, struct run run, size_t from, size_t count)
{
    return (struct run){run.dst + from * blit_pixel_size(job->encoding),
                        run.src + (ptrdiff_t)from * job->source.step_x, count};
}

static void draw_mirrored(const struct job *job, struct run run)
{
    size_t size = blit_pixel_size(job->encoding);
    /* A piece grows by under LINE pixels to reach a line, and the last by under LINE more. */
    _Alignas(LINE) uint32_t piece[PIECE + 2 * LINE];

    for (size_t x = 0, count; x < run.count; x += count) {
        uint8_t *dst = run.dst + x * size;

        /* Pieces meet at the edge of a line; the last takes in what is too short to stream. */
        count = PIECE + pixels_to_line(dst, size);
        if (count + LINE > run.count - x)
            count = run.count - x;
        job->path->mirror(piece, run.src - 4 * x, count);
        job->path->convert[job->encoding](dst, (const uint8_t *)piece, count, job->stream, 0);
    }
}

INLINE void draw_run(const struct job *job, struct run run, ptrdiff_t ahead)
{
    if (job->pattern)
        job->path->fill(run.dst, job->pattern, run.count * job->pattern->pixel_size, job->stream);
    else if (job->source.step_x < 0)
        draw_mirrored(job, run);
    else
        job->path->convert[job->encoding](run.dst, run.src, run.count, job->stream, ahead);
}

/*
 * An ordinary store first fetches its line, while a streaming one only sends. So a mix keeps both
 * directions busy, unless the lines overflow the cache and have to be sent as well. A write's
 * source already takes much of the way in, and its share of the cache.
 */
static int cached_strands(const struct job *job)
{
    uint64_t pixels = job->source.width * job->source.height;
    uint64_t source = job->pattern ? 0 : 4 * pixels;
    uint64_t strand = pixels * blit_pixel_size(job->encoding) / STRANDS;
    int cached = job->pattern ? CACHED_IN_FILL : CACHED_IN_WRITE;

    /* Half, since every other core uses that cache too. */
    while (cached && source + cached * strand > blit_tuning.cache / 2)
        cached--;
    return cached;
}

/* The run's whole lines; none if it is short, or at an address where no pixel starts a line. */
static struct run whole_lines(const struct job *job, struct run run)
{
    size_t size = blit_pixel_size(job->encoding), head = pixels_to_line(run.dst, size);

    if (head >= run.count || (uintptr_t)(run.dst + head * size) % LINE)
        return part(job, run, 0, 0);
    return part(job, run, head, (run.count - head) & -line_pixels(size));
}

/*
 * A store to part of a line waits for the rest, and holds up every store behind it. This asks for
 * such lines early. It reads nothing from write-combined memory, where x86 ignores a prefetch.
 */
static void ask_for_lines(const uint8_t *from, const uint8_t *to)
{
    for (ptrdiff_t at = 0; at < to - from; at += LINE - (uintptr_t)(from + at) % LINE)
        __builtin_prefetch(from + at);
}

/* Runs of one length: as many whole lines as they all have go by turns, then their ends alone. */
static void draw_strands(const struct job *job, const struct run runs[STRANDS], int cached)
{
    const struct block *s = &job->source;
    size_t size = blit_pixel_size(job->encoding), length = runs[0].count;
    struct strands strands = {.count = length, .cached = cached, .mirrored = s->step_x < 0};
    struct job ends = *job;

    for (int i = 0; i < STRANDS; i++) {
        struct run body = whole_lines(job, runs[i]);

        strands.dst[i] = body.dst;
        strands.src[i] = body.src;
        if (body.count < strands.count)
            strands.count = body.count;
    }
    if (!strands.count) {
        for (int i = 0; i < STRANDS; i++)
            draw_run(job, runs[i], 0);
        return;
    }
    for (int i = 0; i < STRANDS; i++) {
        ask_for_lines(runs[i].dst, strands.dst[i]);
        ask_for_lines(strands.dst[i] + strands.count * size, runs[i].dst + length * size);
    }
    strands.gap = s->height > 1 ? s->step_y - (ptrdiff_t)strands.count * s->step_x : 0;
    if (job->pattern)
        job->path->fill_strands(strands, job->pattern);
    else
        job->path->convert_strands[job->encoding](strands);
    ends.stream = false;
    for (int i = 0; i < STRANDS; i++) {
        size_t head = pixels_to_line(runs[i].dst, size), done = head + strands.count;

        if (head)
            draw_run(&ends, part(job, runs[i], 0, head), 0);
        if (done < length)
            draw_run(&ends, part(job, runs[i], done, length - done), 0);
    }
}

static bool wants_strands(const struct job *job)
{
    return job->stream && job->path->fill_strands;
}

/*
 * Strands must not be a whole number of pages apart: the CPU would take one's load for another's
 * store, since it compares only their places in a page at first, and wait.
 */
static void draw_one_row(const struct job *job)
{
    struct run all = row(job, 0), runs[STRANDS];
    size_t each = all.count / STRANDS, done = 0;

    if (wants_strands(job) && each >= PAGE_PIXELS) {
        each = each / PAGE_PIXELS * PAGE_PIXELS - STAGGER;
        for (int i = 0; i < STRANDS; i++, done += each)
            runs[i] = part(job, all, done, each);
        draw_strands(job, runs, cached_strands(job));
    }
    draw_run(job, part(job, all, done, all.count - done), PREFETCH_BYTES);
}

static void draw_many_rows(const struct job *job)
{
    const struct block *s = &job->source;
    int64_t y = 0;

    if (wants_strands(job) && s->height >= STRANDS) {
        /* Odd, which for most pitches is no whole number of pages. */
        int64_t each = (s->height / STRANDS - 1) | 1;
        int cached = cached_strands(job);

        for (; y < each; y++) {
            struct run runs[STRANDS];

            for (int i = 0; i < STRANDS; i++)
                runs[i] = row(job, y + i * each);
            draw_strands(job, runs, cached);
        }
        y *= STRANDS;
    }

    /* Counted in rows, so that the gaps between them are not fetched. */
    int64_t lead = PREFETCH_BYTES / 4 / s->width + 1;

    for (; y < s->height; y++)
        draw_run(job, row(job, y), y + lead < s->height ? lead * s->step_y : 0);
}

void blit_rows(const struct job *job)
{
    struct job joined = *job;
    struct block *s = &joined.source;

    /* Rows with no gap between them are one, with two ragged ends in all. */
    if (s->step_y == s->width * s->step_x &&
        job->pitch == s->width * (int)blit_pixel_size(job->encoding)) {
        s->width *= s->height;
        s->height = 1;
    }
    if (s->height == 1)
        draw_one_row(&joined);
    else
        draw_many_rows(job);
}
