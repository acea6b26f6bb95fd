#include "pixel.h"

const struct blit_format blit_formats[] = {
    {"XRGB8888", BLIT_COPY},
    {"ARGB8888", BLIT_ARGB8888},
    {"XBGR8888", BLIT_ABGR8888},
    {"ABGR8888", BLIT_ABGR8888},
    {"RGB888", BLIT_RGB888},
    {"RGB565", BLIT_RGB565},
    {"XRGB1555", BLIT_XRGB1555},
    {"XRGB2101010", BLIT_ARGB2101010},
    {"ARGB2101010", BLIT_ARGB2101010},
    {"ABGR2101010", BLIT_ABGR2101010},
    {NULL, BLIT_COPY},
};

const struct blit_format *blit_find_format(const char *name)
{
    for (const struct blit_format *format = blit_formats; name && format->name; format++)
        if (strcmp(format->name, name) == 0)
            return format;
    return NULL;
}

size_t blit_bytes_per_pixel(const struct blit_format *format)
{
    return format ? blit_pixel_size(format->encoding) : 0;
}
