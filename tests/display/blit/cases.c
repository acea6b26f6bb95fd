#include "cases.h"

#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

static uint64_t state;

static uint64_t next(void)
{
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (state ^ state >> 29) * 0x9e3779b97f4a7c15u >> 32;
}

int64_t between(int64_t low, int64_t high)
{
    return low + (int64_t)(next() % (uint64_t)(high - low + 1));
}

static bool one_in(int chances)
{
    return between(1, chances) == 1;
}

static struct fenced fence(size_t size)
{
    size_t page = sysconf(_SC_PAGESIZE), inside = (size / page + 1) * page;
    uint8_t *all = mmap(NULL, inside + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (all == MAP_FAILED || mprotect(all + page, inside, PROT_READ | PROT_WRITE))
        err(2, "mapping %zu bytes", size);
    for (size_t i = 0; i < inside / 4; i++)
        ((uint32_t *)(all + page))[i] = (uint32_t)next();
    return (struct fenced){all + page + (one_in(2) ? 0 : inside - size), all + page, size, inside};
}

static void unfence(struct fenced *f)
{
    size_t page = sysconf(_SC_PAGESIZE);

    if (f->pages)
        munmap(f->pages - page, f->pages_size + 2 * page);
}

static void make_surface(struct test_case *c, int64_t max_pixels)
{
    /* Past each of the core's sizes: a vector, a band, a slab and a piece. */
    static const int64_t longest[] = {20, 80, 300, 700, 2000};
    int formats = 0;

    while (blit_formats[formats].name)
        formats++;
    c->format = &blit_formats[between(0, formats - 1)];

    int64_t a = between(1, longest[between(0, 4)]), room = max_pixels / a + 1;
    int64_t b = between(1, room < 300 ? room : 300);
    bool wide = !one_in(3);
    int64_t width = wide ? a : b, height = wide ? b : a;
    int64_t size = blit_pixel_size(c->format->encoding), row = width * size;
    int64_t pitches[] = {row, (row + 63) / 64 * 64, row + 4 * between(1, 40), row + between(1, 70)};
    int64_t pitch = pitches[between(0, 3)];

    c->screen = fence((height - 1) * pitch + row);
    c->surface = (struct blit_surface){
        c->screen.bytes, c->screen.size, width, height, pitch, c->format, 90 * between(0, 3),
    };
}

static void place(int64_t screen, int64_t *start, int64_t *length)
{
    static const int64_t extremes[] = {INT64_MIN, INT32_MIN, INT32_MAX, 1LL << 32, INT64_MAX};

    *start = between(-20, one_in(4) ? screen + 2 : screen / 4);
    *length = between(one_in(4) ? 0 : screen / 2, screen + 40);
    if (one_in(50))
        *start = extremes[between(0, 4)];
}

static void make_source(struct test_case *c)
{
    struct blit_source *s = &c->source;
    int64_t pixel = one_in(10) ? between(0, 12) : 4, padding = one_in(2) ? 0 : between(1, 70);

    if (one_in(6)) {
        s->step_y = pixel;
        s->step_x = s->height * pixel + padding;
    } else {
        s->step_x = pixel;
        s->step_y = one_in(20) ? 0 : s->width * pixel + padding;
    }

    int64_t across = s->width ? (s->width - 1) * s->step_x : 0;
    int64_t down = s->height ? (s->height - 1) * s->step_y : 0;
    int64_t span = s->width && s->height ? across + down + 4 : 0;

    s->size = span;
    c->overlap = span && span <= (int64_t)c->screen.size && one_in(10);
    if (c->overlap) {
        s->memory = c->screen.bytes + between(0, c->screen.size - span);
    } else {
        c->picture = fence(span);
        s->memory = c->picture.bytes;
        mprotect(c->picture.pages, c->picture.pages_size, PROT_READ);
    }
    if (span && one_in(8)) {
        s->first += across;
        s->step_x = -s->step_x;
    }
    if (span && one_in(8)) {
        s->first += down;
        s->step_y = -s->step_y;
    }
}

void case_make(struct test_case *c, uint64_t seed, int64_t max_pixels)
{
    state = seed * 0xd1342543de82ef95u;
    *c = (struct test_case){0};
    make_surface(c, max_pixels);
    c->tuning.stream_from = one_in(4) ? SIZE_MAX : 0;
    c->tuning.cache = between(0, 6 * c->screen.size); /* for none, some or all of the block */
    c->source.width = c->surface.rotation % 180 ? c->surface.height : c->surface.width;
    c->source.height = c->surface.rotation % 180 ? c->surface.width : c->surface.height;
    if (!one_in(4)) {
        place(c->source.width, &c->x, &c->source.width);
        place(c->source.height, &c->y, &c->source.height);
    }
    c->fill = one_in(5);
    c->color = (uint32_t)next();
    if (!c->fill)
        make_source(c);
}

static int64_t end(int64_t start, int64_t length)
{
    int64_t sum;

    return __builtin_add_overflow(start, length, &sum) ? start : sum;
}

enum blit_status case_run(const struct test_case *c, const struct blit_path *path,
                          struct blit_rect *damage)
{
    struct blit_rect area = {c->x, c->y, end(c->x, c->source.width), end(c->y, c->source.height)};

    blit_tuning = c->tuning;
    if (c->fill)
        return blit_fill(path, &c->surface, c->color, area, damage);
    return blit_write(path, &c->surface, &c->source, c->x, c->y, damage);
}

void case_print(const struct test_case *c, uint64_t seed, const struct blit_path *path)
{
    fprintf(stderr,
            "seed %" PRIu64 ", path %s: %s %" PRId64 "x%" PRId64 " (steps %" PRId64 ", %" PRId64
            ") at %" PRId64 ", %" PRId64 " on %s %" PRId64 "x%" PRId64 ", pitch %" PRId64
            ", rotation %d\n",
            seed, blit_path_name(path), c->fill ? "fill" : "write", c->source.width,
            c->source.height, c->source.step_x, c->source.step_y, c->x, c->y, c->format->name,
            c->surface.width, c->surface.height, c->surface.pitch, c->surface.rotation);
}

void case_free(struct test_case *c)
{
    unfence(&c->screen);
    unfence(&c->picture);
}
