/* Clips a request and restates it in the buffer's own orientation. */
#include "path.h"

static int64_t clamp(int64_t value, int64_t limit)
{
    return value < 0 ? 0 : value > limit ? limit : value;
}

static int64_t far_edge(int64_t start, int64_t length)
{
    return start > INT64_MAX - length ? INT64_MAX : start + length;
}

static bool clip(const struct blit_surface *surface, struct blit_rect *r)
{
    int64_t w = blit_upright_width(surface), h = blit_upright_height(surface);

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

static struct blit_source crop_source(struct blit_source s, int64_t left, int64_t top,
                                      int64_t width, int64_t height)
{
    /* A step that is never taken is unchecked, and might overflow when it is negated. */
    return (struct blit_source){s.origin + left * s.step_x + top * s.step_y, width, height,
                                width > 1 ? s.step_x : 4, height > 1 ? s.step_y : 4};
}

/* No pixel moves: the same memory is walked from another corner. */
static struct blit_source rotate_source(struct blit_source s, int rotation)
{
    for (; rotation > 0; rotation -= 90)
        s = (struct blit_source){s.origin + (s.width - 1) * s.step_x, s.height, s.width, s.step_y,
                                 -s.step_x};
    return s;
}

static uint8_t *corner(const struct blit_surface *surface, const struct blit_rect *r)
{
    return surface->memory + r->y1 * surface->pitch + r->x1 * blit_pixel_size(surface->encoding);
}

bool blit_write(const struct blit_path *path, const struct blit_surface *surface,
                const struct blit_source *source, int64_t x, int64_t y, struct blit_rect *damage)
{
    struct blit_rect area = {x, y, far_edge(x, source->width), far_edge(y, source->height)};

    if (!clip(surface, &area))
        return false;
    *damage = rotate_rect(surface, area);

    struct blit_source visible =
        crop_source(*source, area.x1 - x, area.y1 - y, area.x2 - area.x1, area.y2 - area.y1);
    struct blit_source s = rotate_source(visible, surface->rotation);
    size_t size = blit_pixel_size(surface->encoding);

    (void)path;
    for (int64_t row = 0; row < s.height; row++)
        for (int64_t i = 0; i < s.width; i++)
            convert_pixels(surface->encoding,
                           corner(surface, damage) + row * surface->pitch + i * size,
                           s.origin + row * s.step_y + i * s.step_x, 1);
    return true;
}

bool blit_fill(const struct blit_path *path, const struct blit_surface *surface, uint32_t color,
               struct blit_rect area, struct blit_rect *damage)
{
    uint32_t pixel = htole32(color);

    if (!clip(surface, &area))
        return false;

    struct blit_source s = {(const uint8_t *)&pixel, area.x2 - area.x1, area.y2 - area.y1, 0, 0};
    return blit_write(path, surface, &s, area.x1, area.y1, damage);
}
