/* Quarter turns, and sources with any other step. docs/blitter.md explains the algorithm. */
#include "path.h"

#define BAND 256 /* pixels across; whole lines in every encoding, and a tile fits in level 1 */
#define SLAB 512 /* rows; few enough that their pages stay in the TLB from band to band */
#define TILE_WIDTH (BAND + LINE) /* a band's edges shift by under LINE pixels, in RGB888 */

typedef uint32_t tile_t[SQUARE][TILE_WIDTH];

static int64_t min(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static int64_t max(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static void gather_pixels(const struct block *s, tile_t tile, const struct blit_rect *r)
{
    for (int64_t x = r->x1; x < r->x2; x++)
        for (int64_t y = r->y1; y < r->y2; y++)
            memcpy(&tile[y - r->y1][x - r->x1], s->origin + x * s->step_x + y * s->step_y, 4);
}

static void gather_squares(const struct job *job, tile_t tile, const struct blit_rect *r)
{
    const struct block *s = &job->source;
    /* A source that runs backwards is read forwards, into the tile from the bottom up. */
    int first = s->step_y < 0 ? SQUARE - 1 : 0;
    ptrdiff_t down = s->step_y < 0 ? -TILE_WIDTH : TILE_WIDTH;
    /* The next tile's last row: an unaligned source shares its first line with this tile. */
    const uint8_t *ahead = s->origin + (min(r->y2 + SQUARE, s->height) - 1) * s->step_y;
    const uint8_t *src = s->origin + (r->y1 + first) * s->step_y;

    for (int64_t next = r->x1; next < r->x2; next += SQUARE) {
        /* The last square overlaps the one before it, so as not to read past the source. */
        int64_t x = min(next, r->x2 - SQUARE);

        /* A band reads more runs of memory at once than the hardware prefetcher follows. */
        for (int i = 0; i < SQUARE; i++)
            __builtin_prefetch(ahead + (x + i) * s->step_x);
        job->path->transpose(&tile[first][x - r->x1], down, src + x * s->step_x, s->step_x);
    }
}

static void gather(const struct job *job, tile_t tile, const struct blit_rect *r)
{
    bool adjacent = job->source.step_y == 4 || job->source.step_y == -4;

    if (adjacent && r->y2 - r->y1 == SQUARE && r->x2 - r->x1 >= SQUARE)
        gather_squares(job, tile, r);
    else
        gather_pixels(&job->source, tile, r);
}

/* In each row, a band's edges move right to the edge of a line: by this much at least and most. */
struct shift {
    int64_t least, most;
};

static struct shift shift_range(const struct job *job)
{
    size_t size = blit_pixel_size(job->encoding);
    int64_t first = pixels_to_line(job->dst, size);

    if (job->source.width <= BAND) /* one band has no neighbour to share a line with */
        return (struct shift){0, 0};
    if (job->pitch % LINE == 0)
        return (struct shift){first, first};
    return (struct shift){0, line_pixels(size) - 1};
}

static void write_band(const struct job *job, struct shift shift, int64_t band, int64_t top,
                       int64_t bottom)
{
    int64_t width = job->source.width;
    int64_t left = max(band + shift.least, 0), right = min(band + BAND + shift.most, width);
    size_t size = blit_pixel_size(job->encoding);
    convert_fn *convert = job->path->convert[job->encoding];
    _Alignas(LINE) tile_t tile;

    for (; top < bottom; top += SQUARE) {
        struct blit_rect r = {left, top, right, min(top + SQUARE, bottom)};

        gather(job, tile, &r);
        for (int64_t y = top; y < r.y2; y++) {
            uint8_t *dst = job->dst + y * job->pitch;
            int64_t edge = band + min(pixels_to_line(dst, size), shift.most);
            int64_t from = max(edge, 0), to = min(edge + BAND, width);

            if (from < to)
                convert(dst + from * size, (const uint8_t *)&tile[y - top][from - left], to - from,
                        job->stream, 0);
        }
    }
}

void blit_tiles(const struct job *job)
{
    int64_t width = job->source.width, height = job->source.height;
    struct shift shift = shift_range(job);

    /* Shifted bands leave the start of each row to one more, which begins left of the block. */
    for (int64_t top = 0; top < height; top += SLAB)
        for (int64_t band = shift.most ? -BAND : 0; band + shift.least < width; band += BAND)
            write_band(job, shift, band, top, min(top + SLAB, height));
}
