/* The library's drawing calls, as Python makes them. cffi reads this file too. */
#include "blit.h"

/* Returned by value: an out parameter would cost each call an ffi.new, or a lock to share one. */
struct outcome {
    int status; /* an enum blit_status */
    int32_t x1, y1, x2, y2;
};

/* `view` is id() of a memoryview that no other code can release. Its first item is pixel (0, 0). */
static struct outcome write_view(const struct blit_path *path, const struct blit_surface *surface,
                                 uintptr_t view, int64_t width, int64_t height, int64_t step_x,
                                 int64_t step_y, int64_t x, int64_t y);

/* The whole of an (h, w) uint32 or (h, w, 4) uint8 view. Any other is a BLIT_BAD_SOURCE here. */
static struct outcome write_array(const struct blit_path *path, const struct blit_surface *surface,
                                  uintptr_t view, int64_t x, int64_t y);

static struct outcome fill_rect(const struct blit_path *path, const struct blit_surface *surface,
                                uint32_t color, int64_t x1, int64_t y1, int64_t x2, int64_t y2);
