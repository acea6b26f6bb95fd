/* Checks a request, clips it and restates it in the buffer's own orientation. */
#include "bounds.h"
#include "cpu.h"
#include "path.h"

static int64_t clamp(int64_t value, int64_t limit)
{
    return value < 0 ? 0 : value > limit ? limit : value;
}

/* Saturates, which clips to the same result. */
static int64_t far_edge(int64_t start, int64_t length)
{
    return start > INT64_MAX - length ? INT64_MAX : start + length;
}

static bool clip(const struct blit_surface *surface, struct blit_rect *r)
{
    int64_t w = surface->rotation % 180 ? surface->height : surface->width;
    int64_t h = surface->rotation % 180 ? surface->width : surface->height;

    *r = (struct blit_rect){clamp(r->x1, w), clamp(r->y1, h), clamp(r->x2, w), clamp(r->y2, h)};
    return r->x1 < r->x2 && r->y1 < r->y2;
}

static struct blit_rect rotate_rect(const struct blit_surface *surface, struct blit_rect r)
{
    int64_t w = surface->width, h = surface->height;

    switch (surface->rotation) {
    case 90:
        return (struct blit_rect){r.y1, h - r.x2, r.y2, h - r.x1};
    case 180:
        return (struct blit_rect){w - r.x2, h - r.y2, w - r.x1, h - r.y1};
    case 270:
        return (struct blit_rect){w - r.y2, r.x1, w - r.y1, r.x2};
    default:
        return r;
    }
}

static struct block crop_source(const struct blit_source *s, int64_t left, int64_t top,
                                int64_t width, int64_t height)
{
    const uint8_t *origin = s->memory + s->first + left * s->step_x + top * s->step_y;

    /* A step that is never taken is unchecked, and might overflow when it is negated. */
    return (struct block){origin, width, height, width > 1 ? s->step_x : 4,
                          height > 1 ? s->step_y : 4};
}

/* No pixel moves: the same memory is walked from another corner. */
static struct block rotate_source(struct block s, int rotation)
{
    for (; rotation > 0; rotation -= 90)
        s = (struct block){s.origin + (s.width - 1) * s.step_x, s.height, s.width, s.step_y,
                           -s.step_x};
    return s;
}

static void draw(const struct blit_path *path, const struct blit_surface *surface,
                 const struct blit_rect *r, struct block source, const struct pattern *pattern)
{
    size_t size = blit_pixel_size(surface->format->encoding);
    struct job job = {
        .path = path,
        .encoding = surface->format->encoding,
        .stream = (size_t)(source.width * source.height) * size >= blit_tuning.stream_from,
        .dst = surface->memory + r->y1 * surface->pitch + r->x1 * size,
        .pitch = surface->pitch,
        .source = source,
        .pattern = pattern,
    };

    if (pattern || source.step_x == 4 || source.step_x == -4)
        blit_rows(&job);
    else
        blit_tiles(&job);
    store_fence();
}

enum blit_status blit_write(const struct blit_path *path, const struct blit_surface *surface,
                            const struct blit_source *source, int64_t x, int64_t y,
                            struct blit_rect *damage)
{
    if (!path)
        return BLIT_BAD_PATH;
    if (!surface_fits(surface))
        return BLIT_BAD_SURFACE;
    if (!source_fits(source))
        return BLIT_BAD_SOURCE;

    struct blit_rect area = {x, y, far_edge(x, source->width), far_edge(y, source->height)};

    if (!clip(surface, &area))
        return BLIT_NOTHING_VISIBLE;

    struct blit_rect drawn = rotate_rect(surface, area);
    struct block visible =
        crop_source(source, area.x1 - x, area.y1 - y, area.x2 - area.x1, area.y2 - area.y1);

    draw(path, surface, &drawn, rotate_source(visible, surface->rotation), NULL);
    if (damage)
        *damage = drawn;
    return BLIT_DRAWN;
}

static void repeat_pixel(struct pattern *pattern, enum blit_encoding encoding, uint32_t color)
{
    uint32_t value = encode_pixel(encoding, color);
    uint8_t period[FILL_PERIOD];

    pattern->pixel_size = blit_pixel_size(encoding);
    for (size_t at = 0; at < FILL_PERIOD; at += pattern->pixel_size)
        store_pixel(period + at, value, pattern->pixel_size);
    for (size_t at = 0; at < sizeof pattern->bytes; at += FILL_PERIOD)
        memcpy(pattern->bytes + at, period, FILL_PERIOD);
}

enum blit_status blit_fill(const struct blit_path *path, const struct blit_surface *surface,
                           uint32_t color, struct blit_rect area, struct blit_rect *damage)
{
    if (!path)
        return BLIT_BAD_PATH;
    if (!surface_fits(surface))
        return BLIT_BAD_SURFACE;
    if (!clip(surface, &area))
        return BLIT_NOTHING_VISIBLE;

    struct blit_rect drawn = rotate_rect(surface, area);
    struct pattern pattern;
    struct block plain = {pattern.bytes, drawn.x2 - drawn.x1, drawn.y2 - drawn.y1, 0, 0};

    repeat_pixel(&pattern, surface->format->encoding, color);
    draw(path, surface, &drawn, plain, &pattern);
    if (damage)
        *damage = drawn;
    return BLIT_DRAWN;
}
