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
#elif defined(__aarch64__)
    /* The outer shareable domain, because a display controller is outside the CPUs' inner one. */
    __asm__ volatile("dmb oshst" ::: "memory");
#else
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
#endif
}

/*
 * Both take a multiple of 8 bytes. They move words, not bytes, because on memory where the CPU
 * declines to use its fast microcode it stores one element at a time.
 */
INLINE void string_copy(uint8_t *dst, const uint8_t *src, size_t bytes)
{
#if defined(__x86_64__)
    size_t words = bytes / 8;

    __asm__ volatile("rep movsq" : "+D"(dst), "+S"(src), "+c"(words) : : "memory");
#else
    memmove(dst, src, bytes);
#endif
}

INLINE void string_fill(uint8_t *dst, const uint8_t *pattern, size_t bytes)
{
    size_t words = bytes / 8;
    uint64_t word;

    memcpy(&word, pattern, 8);
#if defined(__x86_64__)
    __asm__ volatile("rep stosq" : "+D"(dst), "+c"(words) : "a"(word) : "memory");
#else
    for (size_t i = 0; i < words; i++)
        memcpy(dst + 8 * i, &word, 8);
#endif
}

#endif
