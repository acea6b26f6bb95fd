/*
 * Usage: stores [CACHE fill|write WIDTH HEIGHT PITCH]. Prints how many bytes of an XRGB8888 screen
 * go to cached strands, to streamed ones, and in order. With no argument, the cache that was found.
 */
#include <stdio.h>
#include <stdlib.h>

#include "path.h"

static size_t cached, streamed, in_order;

static void count_strands(struct strands s)
{
    cached += 4 * s.count * s.cached;
    streamed += 4 * s.count * (STRANDS - s.cached);
}

static void count_fill_strands(struct strands s, const struct pattern *pattern)
{
    count_strands(s);
}

static void count_row(uint8_t *dst, const uint8_t *src, size_t count, bool stream, ptrdiff_t ahead)
{
    in_order += 4 * count;
}

static void count_fill(uint8_t *dst, const struct pattern *pattern, size_t bytes, bool stream)
{
    in_order += bytes;
}

static const struct blit_path counter = {
    .convert = {count_row},
    .fill = count_fill,
    .convert_strands = {count_strands},
    .fill_strands = count_fill_strands,
};

int main(int argc, char **argv)
{
    if (argc != 6) {
        printf("%zu\n", blit_tuning.cache);
        return 0;
    }

    int64_t width = atoi(argv[3]), height = atoi(argv[4]), pitch = atoi(argv[5]);
    size_t size = pitch * height;
    uint8_t *memory = malloc(size);
    struct blit_surface surface = {memory, size, width, height, pitch, &blit_formats[0], 0};
    struct blit_source source = {memory, size, 0, width, height, 4, pitch};

    blit_tuning.cache = atol(argv[1]);
    if (strcmp(argv[2], "fill") == 0)
        blit_fill(&counter, &surface, 0, (struct blit_rect){0, 0, width, height}, NULL);
    else
        blit_write(&counter, &surface, &source, 0, 0, NULL);
    printf("%zu %zu %zu\n", cached, streamed, in_order);
    return 0;
}
