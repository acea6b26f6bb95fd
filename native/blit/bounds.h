/* The proof that a request stays in its buffers. Past these checks the library makes no other. */
#ifndef BLIT_BOUNDS_H
#define BLIT_BOUNDS_H

#include <stdbool.h>

#include "pixel.h"

/* No object is larger than PTRDIFF_MAX, so any distance within one can be negated. */
static inline bool is_buffer(const uint8_t *memory, size_t size)
{
    return memory && size <= PTRDIFF_MAX && size <= UINTPTR_MAX - (uintptr_t)memory;
}

/* With 31 bits each, no product of two of them overflows, here or in the kernels. */
static inline bool is_dimension(int64_t value)
{
    return value > 0 && value <= INT32_MAX;
}

static inline bool surface_fits(const struct blit_surface *s)
{
    if (!s || !s->format || !is_buffer(s->memory, s->size))
        return false;
    if (!is_dimension(s->width) || !is_dimension(s->height) || !is_dimension(s->pitch))
        return false;
    if (s->rotation != 0 && s->rotation != 90 && s->rotation != 180 && s->rotation != 270)
        return false;

    int64_t row = s->width * (int64_t)blit_pixel_size(s->format->encoding);

    /* The last row needs no padding: a view into a larger buffer may end with its last pixel. */
    return row <= s->pitch && (s->height - 1) * s->pitch + row <= (int64_t)s->size;
}

/* Moves `low` or `high` to the last of `count` items that are `step` apart; false on overflow. */
static inline bool extend(int64_t *low, int64_t *high, int64_t count, int64_t step)
{
    int64_t *end = step < 0 ? low : high, distance;

    return !__builtin_mul_overflow(count - 1, step, &distance) &&
           !__builtin_add_overflow(*end, distance, end);
}

/* An address is linear in x and y, so if the corners are inside, every pixel is. */
static inline bool source_fits(const struct blit_source *s)
{
    if (!s || s->width < 0 || s->height < 0)
        return false;
    if (s->width == 0 || s->height == 0)
        return true;
    if (!is_buffer(s->memory, s->size) || s->first > s->size)
        return false;

    int64_t low = s->first, high = s->first;

    return extend(&low, &high, s->width, s->step_x) && extend(&low, &high, s->height, s->step_y) &&
           low >= 0 && high <= (int64_t)s->size - 4;
}

#endif
