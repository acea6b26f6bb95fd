#include "path.h"

#if defined(__x86_64__)
#include <emmintrin.h>

#define TARGET /* every x86-64 has SSE2 */

typedef uint32_t vec __attribute__((vector_size(16)));
typedef uint64_t pairs __attribute__((vector_size(16)));

INLINE void put(uint8_t *dst, vec v, bool stream)
{
    if (stream)
        _mm_stream_si128((void *)dst, (__m128i)v);
    else
        _mm_storeu_si128((void *)dst, (__m128i)v);
}

INLINE vec swap_red_blue(vec v)
{
    vec red_blue = v & 0x00ff00ff;

    return red_blue << 16 | red_blue >> 16 | (v & 0xff00);
}

INLINE vec reverse(vec v)
{
    return (vec)_mm_shuffle_epi32((__m128i)v, _MM_SHUFFLE(0, 1, 2, 3));
}

/* SSE2 packs only with signed saturation, which an arithmetic shift keeps from changing a bit. */
INLINE vec pack_16(vec a, vec b)
{
    return (vec)_mm_packs_epi32(_mm_srai_epi32((__m128i)a, 16), _mm_srai_epi32((__m128i)b, 16));
}

/* Four pixels in the low 12 bytes. SSE2 has no byte shuffle, so shifts close the gaps. */
INLINE __m128i squeeze(const uint8_t *src)
{
    pairs p = (pairs)_mm_loadu_si128((const void *)src);
    __m128i sixes = (__m128i)((p & 0xffffff) | (p >> 8 & 0xffffff000000));

    return _mm_move_epi64(sixes) | _mm_slli_si128(_mm_srli_si128(sixes, 8), 6);
}

INLINE void put_24(uint8_t *dst, const uint8_t *src, bool stream)
{
    __m128i a = squeeze(src), b = squeeze(src + 16), c = squeeze(src + 32), d = squeeze(src + 48);

    put(dst, (vec)(a | _mm_slli_si128(b, 12)), stream);
    put(dst + 16, (vec)(_mm_srli_si128(b, 4) | _mm_slli_si128(c, 8)), stream);
    put(dst + 32, (vec)(_mm_srli_si128(c, 8) | _mm_slli_si128(d, 4)), stream);
}

/* Interleaving the first half of the vectors with the second, log2(4) times, transposes them. */
INLINE void transpose_vectors(vec v[4])
{
    for (int round = 0; round < 2; round++) {
        __m128i a = (__m128i)v[0], b = (__m128i)v[1], c = (__m128i)v[2], d = (__m128i)v[3];

        v[0] = (vec)_mm_unpacklo_epi32(a, c);
        v[1] = (vec)_mm_unpackhi_epi32(a, c);
        v[2] = (vec)_mm_unpacklo_epi32(b, d);
        v[3] = (vec)_mm_unpackhi_epi32(b, d);
    }
}

#include "vector.h"

const struct blit_path blit_sse2 = {.name = "sse2", KERNELS};
#endif
