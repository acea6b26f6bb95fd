/* Instructions that every vector width of an architecture shares. */
#ifndef BLIT_CPU_H
#define BLIT_CPU_H

#include "pixel.h"

/*
 * Streaming stores, and any store to write-combined memory, can linger in the CPU. The fence
 * sends them out before the caller tells the display to look.
 */
INLINE void store_fence(void)
{
#if defined(__x86_64__)
    __asm__ volatile("sfence" ::: "memory");
#elif defined(__ARM_ARCH) && __ARM_ARCH >= 7
    /* The outer shareable domain, because a display controller is outside the CPUs' inner one. */
    __asm__ volatile("dmb oshst" ::: "memory");
#else
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
#endif
}

/* For a prefetch, which may look past the end of a buffer, where no pointer may be moved. */
INLINE const void *address(const uint8_t *base, ptrdiff_t offset)
{
    return (const void *)((uintptr_t)base + offset);
}

#endif
