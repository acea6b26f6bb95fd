#include "path.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f,avx512bw,avx512vbmi")))

typedef uint32_t vec __attribute__((vector_size(64)));

/* Shuffle orders are computed from this; the compiler folds each into a constant. */
#define LANE ((vec){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})

/* Asking for VBMI also leaves out the first AVX-512 CPUs, which slow their clock to run it. */
static bool supported(void)
{
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("avx512vbmi");
}

TARGET INLINE void put(uint8_t *dst, vec v, bool stream)
{
    if (stream)
        _mm512_stream_si512((void *)dst, (__m512i)v);
    else
        _mm512_storeu_si512(dst, (__m512i)v);
}

/* Bytes 2, 1, 0, 3 of each pixel, counted from the start of its 128-bit quarter. */
TARGET INLINE vec swap_red_blue(vec v)
{
    return (vec)_mm512_shuffle_epi8((__m512i)v, (__m512i)(LANE % 4 * 0x04040404 + 0x03000102));
}

TARGET INLINE vec reverse(vec v)
{
    return (vec)_mm512_permutexvar_epi32((__m512i)(15 - LANE), (__m512i)v);
}

TARGET INLINE vec pack_16(vec a, vec b)
{
    /* Lane n takes 16-bit words 4n + 1 and 4n + 3 of the two vectors, laid end to end. */
    vec odd_words = LANE * 0x00040004 + 0x00030001;

    return (vec)_mm512_permutex2var_epi16((__m512i)a, (__m512i)odd_words, (__m512i)b);
}

/* Byte n of RGB888 is byte n + n / 3 of the source; line k finds its own in source lines k, k+1. */
TARGET INLINE void put_24_line(uint8_t *dst, const uint8_t *src, unsigned k, bool stream)
{
    vec n = LANE * 4 + k * LINE;
    vec order = LANE * 0x04040404 + 0x03020100 +
                (n / 3 | (n + 1) / 3 << 8 | (n + 2) / 3 << 16 | (n + 3) / 3 << 24);
    __m512i a = _mm512_loadu_si512(src + k * LINE), b = _mm512_loadu_si512(src + (k + 1) * LINE);

    put(dst + k * LINE, (vec)_mm512_permutex2var_epi8(a, (__m512i)order, b), stream);
}

TARGET INLINE void put_24(uint8_t *dst, const uint8_t *src, bool stream)
{
    put_24_line(dst, src, 0, stream);
    put_24_line(dst, src, 1, stream);
    put_24_line(dst, src, 2, stream);
}

/* Interleaving the first half of the vectors with the second, log2(16) times, transposes them. */
TARGET INLINE void transpose_vectors(vec v[16])
{
    vec low = LANE / 2 + LANE % 2 * 16, high = low + 8;

    /* Unrolled, the arrays can live in the 32 vector registers. */
#pragma GCC unroll 4
    for (int round = 0; round < 4; round++) {
        __m512i was[16];

        for (int i = 0; i < 16; i++)
            was[i] = (__m512i)v[i];
        for (int i = 0; i < 8; i++) {
            v[2 * i] = (vec)_mm512_permutex2var_epi32(was[i], (__m512i)low, was[i + 8]);
            v[2 * i + 1] = (vec)_mm512_permutex2var_epi32(was[i], (__m512i)high, was[i + 8]);
        }
    }
}

#include "vector.h"

const struct blit_path blit_avx512 = {.name = "avx512", .supported = supported, KERNELS};
#endif
