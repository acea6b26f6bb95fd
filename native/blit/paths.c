#include "neon.h"
#include "path.h"

#if defined(NEON_IS_OPTIONAL)
#include <sys/auxv.h>

/* Not in neon.c, any of whose code may be too new for the CPU. */
bool blit_cpu_has_neon(void)
{
    return getauxval(AT_HWCAP) & HWCAP_ARM_NEON;
}
#endif

static const struct blit_path *const slowest_first[] = {
    &blit_portable,
#if defined(__x86_64__)
    &blit_sse2,
    &blit_avx2,
    &blit_avx512,
#elif defined(NEON_PATH)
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
