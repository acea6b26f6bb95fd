/* Where there is a NEON path. Its kernels take a lane to be a little-endian pixel. */
#ifndef BLIT_NEON_H
#define BLIT_NEON_H

#include <stdbool.h>

#if defined(__AARCH64EL__) || (defined(__ARMEL__) && defined(__ARM_NEON))
#define NEON_PATH
#elif defined(__ARMEL__) && defined(__ARM_FP) && !defined(__clang__)
/*
 * Debian's armhf does not promise NEON, and Raspberry Pi OS is built for ARMv6. So neon.c alone is
 * compiled for it, which only gcc allows without a flag, and the kernel says if the CPU has it.
 */
#define NEON_PATH
#define NEON_IS_OPTIONAL
bool blit_cpu_has_neon(void);
#endif

#endif
