/*
 * Usage: bounds FIRST_SEED COUNT. Spoils the numbers of good requests, whose buffers have no byte
 * to spare, and counts each status. A request must be refused exactly if 128-bit arithmetic says
 * that it does not fit, and must change nothing outside the surface's memory.
 */
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "cases.h"

#define MAX_PIXELS 3000
#define COUNT(array) (int64_t)(sizeof(array) / sizeof *(array))

static struct test_case current;
static const struct blit_path *path;
static uint64_t seed;

static int64_t spoiled(int64_t good)
{
    /* A power of two, multiplied, wraps around to a small number that would seem to fit. */
    uint64_t power = (uint64_t)1 << between(28, 63);
    const uint64_t choices[] = {
        (uint64_t)good + 1, (uint64_t)good - 1, (uint64_t)good + between(-8, 8), -(uint64_t)good,
        0, -1, power, -power, power - 1, power + 1, power + good, INT64_MIN, INT64_MAX,
    };

    return (int64_t)choices[between(0, COUNT(choices) - 1)];
}

/* A size only ever shrinks, or becomes one that no buffer has: the caller vouches for it. */
static size_t spoiled_size(size_t size)
{
    size_t less = between(1, 5);

    return less == 5 ? SIZE_MAX : size > PTRDIFF_MAX || size < less ? 0 : size - less;
}

static void spoil(struct blit_surface *to, struct blit_source *from)
{
    int64_t *numbers[] = {&to->width, &to->height, &to->pitch, &from->width, &from->height,
                          &from->step_x, &from->step_y, &current.x, &current.y};
    int64_t *number = numbers[between(0, COUNT(numbers) - 1)];

    switch (between(0, 24)) {
    case 0: to->size = spoiled_size(to->size); break;
    case 1: to->rotation = (int)spoiled(to->rotation); break;
    case 2: to->format = &blit_formats[between(0, 6)]; break;
    case 3: to->format = NULL; break;
    case 4: to->memory = NULL; break;
    case 5: from->size = spoiled_size(from->size); break;
    case 6: from->first = spoiled(from->first); break;
    case 7: from->memory = NULL; break;
    case 8: path = NULL; break;
    default: *number = spoiled(*number);
    }
}

static bool good_surface(const struct blit_surface *s)
{
    if (!s->memory || !s->format || s->size > PTRDIFF_MAX)
        return false;
    if (s->rotation < 0 || s->rotation > 270 || s->rotation % 90)
        return false;

    __int128 row = (__int128)s->width * blit_bytes_per_pixel(s->format);

    return s->width > 0 && s->height > 0 && row <= s->pitch && s->pitch <= INT32_MAX &&
           (__int128)(s->height - 1) * s->pitch + row <= s->size;
}

static bool good_source(const struct blit_source *s)
{
    if (s->width <= 0 || s->height <= 0)
        return s->width >= 0 && s->height >= 0;
    for (int corner = 0; corner < 4; corner++) {
        __int128 x = corner % 2 * (s->width - 1), y = corner / 2 * (s->height - 1);
        __int128 at = s->first + x * s->step_x + y * s->step_y;

        if (at < 0 || at + 4 > s->size)
            return false;
    }
    return s->memory && s->size <= PTRDIFF_MAX;
}

static void name_the_case(int number)
{
    case_print(&current, seed, path ? path : blit_path_at(0));
    signal(number, SIG_DFL);
    raise(number);
}

static void require(bool holds, const char *otherwise)
{
    if (!holds) {
        warnx("%s", otherwise);
        abort();
    }
}

static enum blit_status check(void)
{
    const struct fenced *screen = &current.screen;
    uint8_t *before = malloc(screen->pages_size);
    struct blit_rect damage;

    if (!before)
        err(2, "malloc");
    memcpy(before, screen->pages, screen->pages_size);

    enum blit_status status = case_run(&current, path, &damage);

    if (!path)
        require(status == BLIT_BAD_PATH, "no path, and not refused");
    else if (!good_surface(&current.surface))
        require(status == BLIT_BAD_SURFACE, "a bad surface was not refused");
    else if (!current.fill && !good_source(&current.source))
        require(status == BLIT_BAD_SOURCE, "a bad source was not refused");
    else
        require(status == BLIT_DRAWN || status == BLIT_NOTHING_VISIBLE, "wrongly refused");

    if (status == BLIT_DRAWN)
        memcpy(before + (screen->bytes - screen->pages), screen->bytes, current.surface.size);
    require(!memcmp(before, screen->pages, screen->pages_size), "other bytes changed");
    free(before);
    return status;
}

static void check_null_arguments(void)
{
    const struct blit_path *portable = blit_path_at(0);
    struct blit_rect all = {0, 0, 1, 1};
    uint8_t pixel[4] = {0}, white[4] = {255, 255, 255, 255};
    struct blit_surface to = {pixel, 4, 1, 1, 4, blit_find_format("XRGB8888"), 0};
    struct blit_source from = {white, 4, 0, 1, 1, 4, 4};

    require(blit_write(portable, NULL, &from, 0, 0, NULL) == BLIT_BAD_SURFACE, "no surface");
    require(blit_fill(portable, NULL, 0, all, NULL) == BLIT_BAD_SURFACE, "no surface");
    require(blit_write(portable, &to, NULL, 0, 0, NULL) == BLIT_BAD_SOURCE, "no source");
    require(blit_write(portable, &to, &from, 0, 0, NULL) == BLIT_DRAWN && pixel[0], "no damage");
    require(blit_fill(portable, &to, 0, all, NULL) == BLIT_DRAWN && !pixel[0], "no damage");
    require(!blit_find_format(NULL) && !blit_bytes_per_pixel(NULL), "no format");
    require(!blit_path_at(SIZE_MAX) && !blit_path_name(NULL), "no path");
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: bounds FIRST_SEED COUNT");

    static const char *const names[] = {"drawn", "nothing-visible", "bad-path", "bad-surface",
                                        "bad-source"};
    uint64_t first = strtoull(argv[1], NULL, 0), count = strtoull(argv[2], NULL, 0);
    unsigned long seen[COUNT(names)] = {0};
    int64_t paths = 0;

    check_null_arguments();
    while (blit_path_at(paths))
        paths++;
    signal(SIGSEGV, name_the_case);
    signal(SIGABRT, name_the_case);
    for (seed = first; seed - first < count; seed++) {
        case_make(&current, seed, MAX_PIXELS);
        path = blit_path_at(between(0, paths - 1));
        for (int64_t faults = between(1, 3); faults; faults--)
            spoil(&current.surface, &current.source);
        seen[check()]++;
        case_free(&current);
    }
    for (int64_t i = 0; i < COUNT(names); i++)
        printf("%s %lu\n", names[i], seen[i]);
    return 0;
}
