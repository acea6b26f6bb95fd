#include "path.h"

static const struct blit_path *const slowest_first[] = {
    &blit_portable,
#if defined(__x86_64__)
    &blit_sse2,
    &blit_avx2,
    &blit_avx512,
#elif defined(__AARCH64EL__) /* the vector kernels take a lane to be a little-endian pixel */
    &blit_neon,
#endif
    NULL,
};

const struct blit_path *blit_path_at(size_t index)
{
    for (const struct blit_path *const *path = slowest_first; *path; path++)
        if ((!(*path)->supported || (*path)->supported()) && index-- == 0)
            return *path;
    return NULL;
}

const char *blit_path_name(const struct blit_path *path)
{
    return path ? path->name : NULL;
}
