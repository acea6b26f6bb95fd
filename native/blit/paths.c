#include "path.h"

static const struct blit_path *const slowest_first[] = {
    &blit_portable,
#if defined(__x86_64__)
    &blit_sse2,
    &blit_avx2,
    &blit_avx512,
#elif defined(__AARCH64EL__)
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

const struct blit_path *blit_find_path(const char *name)
{
    const struct blit_path *path;

    for (size_t i = 0; (path = blit_path_at(i)); i++)
        if (strcmp(path->name, name) == 0)
            break;
    return path;
}

const struct blit_path *blit_best_path(void)
{
    size_t last = 0;

    while (blit_path_at(last + 1))
        last++;
    return blit_path_at(last);
}

const char *blit_path_name(const struct blit_path *path)
{
    return path->name;
}
