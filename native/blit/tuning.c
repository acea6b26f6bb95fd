#include "path.h"

/* Below the size of a level 2 cache, streaming only sends to memory what could have stayed. */
struct blit_tuning blit_tuning = {.stream_from = 1 << 20};

#if defined(__x86_64__)
#include <cpuid.h>

#define INTEL_CACHES 4
#define AMD_CACHES 0x8000001d
#define MOST_CACHES 8 /* in case a hypervisor's list has no end */

/* Both makers list the caches in one format, each under a leaf of its own. 0 if there is none. */
static size_t largest_cache(unsigned leaf)
{
    size_t largest = 0;

    if (__get_cpuid_max(leaf & 0x80000000, NULL) < leaf)
        return 0;
    for (unsigned index = 0; index < MOST_CACHES; index++) {
        unsigned type, shape, sets, flags;

        __cpuid_count(leaf, index, type, shape, sets, flags);
        if (!(type & 0x1f))
            break;

        /* Each is stored less one. */
        size_t ways = (shape >> 22) + 1, partitions = (shape >> 12 & 0x3ff) + 1;
        size_t size = ways * partitions * ((shape & 0xfff) + 1) * ((size_t)sets + 1);

        if (size > largest)
            largest = size;
    }
    return largest;
}

__attribute__((constructor)) static void find_cache(void)
{
    blit_tuning.cache = largest_cache(AMD_CACHES);
    if (!blit_tuning.cache)
        blit_tuning.cache = largest_cache(INTEL_CACHES);
}
#endif
