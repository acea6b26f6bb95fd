/* Usage: compare FIRST_SEED COUNT. Checks every path against a reference that shares no code. */
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cases.h"

#define MAX_PIXELS 30000

static const struct layout {
    const char *name;
    int size, shift[3], bits[3]; /* blue, green, red */
    uint32_t opaque;
} layouts[] = {
    {"XRGB8888", 4, {0, 8, 16}, {8, 8, 8}, 0},
    {"ARGB8888", 4, {0, 8, 16}, {8, 8, 8}, 0xff000000},
    {"XBGR8888", 4, {16, 8, 0}, {8, 8, 8}, 0xff000000},
    {"ABGR8888", 4, {16, 8, 0}, {8, 8, 8}, 0xff000000},
    {"RGB888", 3, {0, 8, 16}, {8, 8, 8}, 0},
    {"RGB565", 2, {0, 5, 11}, {5, 6, 5}, 0},
    {"XRGB1555", 2, {0, 5, 10}, {5, 5, 5}, 0},
    {"XRGB2101010", 4, {0, 10, 20}, {10, 10, 10}, 0xc0000000},
    {"ARGB2101010", 4, {0, 10, 20}, {10, 10, 10}, 0xc0000000},
    {"ABGR2101010", 4, {20, 10, 0}, {10, 10, 10}, 0xc0000000},
};

static const struct layout *find_layout(const char *name)
{
    for (size_t i = 0; i < sizeof layouts / sizeof *layouts; i++)
        if (strcmp(layouts[i].name, name) == 0)
            return &layouts[i];
    errx(2, "no reference for %s", name);
}

static void put(const struct layout *layout, uint8_t *dst, const uint8_t *bgrx)
{
    uint32_t value = layout == &layouts[0] ? (uint32_t)bgrx[3] << 24 : layout->opaque;

    for (int i = 0; i < 3; i++)
        value |= (bgrx[i] * 0x101u >> (16 - layout->bits[i])) << layout->shift[i];
    for (int i = 0; i < layout->size; i++)
        dst[i] = (uint8_t)(value >> 8 * i);
}

/* Asks of every pixel of the buffer where it comes from. Returns whether any was drawn. */
static bool reference(const struct test_case *c, uint8_t *screen, struct blit_rect *damage)
{
    const struct layout *layout = find_layout(c->format->name);
    const struct blit_source *s = &c->source;
    const uint8_t color[] = {c->color, c->color >> 8, c->color >> 16, c->color >> 24};
    int64_t w = c->surface.width, h = c->surface.height;
    int turns = c->surface.rotation / 90;
    bool drawn = false;

    for (int64_t row = 0; row < h; row++) {
        for (int64_t column = 0; column < w; column++) {
            int64_t xs[] = {column, h - 1 - row, w - 1 - column, row};
            int64_t ys[] = {row, column, h - 1 - row, w - 1 - column};
            __int128 x = (__int128)xs[turns] - c->x, y = (__int128)ys[turns] - c->y;

            if (x < 0 || x >= s->width || y < 0 || y >= s->height)
                continue;
            put(layout, screen + row * c->surface.pitch + column * layout->size,
                c->fill ? color : s->memory + (int64_t)(s->first + x * s->step_x + y * s->step_y));
            if (!drawn)
                *damage = (struct blit_rect){column, row, 0, 0};
            damage->x2 = column + 1;
            damage->y2 = row + 1;
            drawn = true;
        }
    }
    return drawn;
}

static struct test_case current;
static const struct blit_path *path;
static uint64_t seed;

static void name_the_case(int number)
{
    case_print(&current, seed, path);
    signal(number, SIG_DFL);
    raise(number);
}

static void fail(const char *why)
{
    warnx("%s", why);
    abort();
}

/* Returns whether pixels were drawn and compared. */
static bool check(void)
{
    const struct fenced *screen = &current.screen;
    uint8_t *before = malloc(screen->pages_size), *after = malloc(screen->pages_size);
    struct blit_rect expected = {0}, damage;

    if (!before || !after)
        err(2, "malloc");
    memcpy(before, screen->pages, screen->pages_size);
    memcpy(after, screen->pages, screen->pages_size);

    bool visible = reference(&current, after + (screen->bytes - screen->pages), &expected);

    for (size_t i = 0; blit_path_at(i); i++) {
        path = blit_path_at(i);
        memcpy(screen->pages, before, screen->pages_size);
        if (case_run(&current, path, &damage) != (visible ? BLIT_DRAWN : BLIT_NOTHING_VISIBLE) ||
            (visible && memcmp(&damage, &expected, sizeof damage)))
            fail("wrong damage");
        if (!current.overlap && memcmp(screen->pages, after, screen->pages_size))
            fail("wrong pixels");
    }
    free(before);
    free(after);
    return visible && !current.overlap;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: compare FIRST_SEED COUNT");

    uint64_t first = strtoull(argv[1], NULL, 0), count = strtoull(argv[2], NULL, 0);
    unsigned long compared = 0;

    path = blit_path_at(0);
    signal(SIGSEGV, name_the_case);
    signal(SIGABRT, name_the_case);
    for (seed = first; seed - first < count; seed++) {
        case_make(&current, seed, MAX_PIXELS);
        compared += check();
        case_free(&current);
    }
    for (size_t i = 0; blit_path_at(i); i++)
        printf("%s %lu\n", blit_path_name(blit_path_at(i)), compared);
    return 0;
}
