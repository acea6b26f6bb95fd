#include "path.h"

#define MIB ((size_t)1 << 20)

/*
 * Below the size of a level 2 cache, streaming only sends to memory what could have stayed.
 * A string instruction is slow to start, which a short row does not pay back.
 */
struct blit_tuning blit_tuning = {.stream_from = MIB, .string_row_from = 2048};

#if defined(__x86_64__)
#include <cpuid.h>

/*
 * On AMD's Zen 5, `rep movs` and `rep stos` beat streaming stores as long as the job fits in the
 * 32 MiB level 3 cache. Their speed differs widely between CPUs, so no other is assumed to.
 */
__attribute__((constructor)) static void detect_fast_strings(void)
{
    unsigned eax, ebx, ecx, edx;

    /* This constructor may run before the one in libgcc that __builtin_cpu_is relies on. */
    __builtin_cpu_init();
    if (!__builtin_cpu_is("amd") || !__get_cpuid(1, &eax, &ebx, &ecx, &edx))
        return;

    /* CPUID gives a base and an extended family, to be added. Zen 5 is 0x1a. */
    unsigned family = (eax >> 8 & 0xf) + (eax >> 20 & 0xff);

    if (family == 0x1a) {
        blit_tuning.string_rows_up_to = 16 * MIB; /* a copy's source takes the other half */
        blit_tuning.string_run_up_to = 32 * MIB;
    }
}
#endif
