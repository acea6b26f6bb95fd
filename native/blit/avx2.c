#include "path.h"

#if defined(__x86_64__)
#include <immintrin.h>

/* For each function and not by -mavx2, so that the rest of the library runs on any x86-64. */
#define TARGET __attribute__((target("avx2")))

typedef uint32_t vec __attribute__((vector_size(32)));

static bool supported(void)
{
    return __builtin_cpu_supports("avx2");
}

TARGET INLINE void put(uint8_t *dst, vec v, bool stream)
{
    if (stream)
        _mm256_stream_si256((void *)dst, (__m256i)v);
    else
        _mm256_storeu_si256((void *)dst, (__m256i)v);
}

/* AVX2 shuffles, packs and unpacks each 128-bit half by itself; only a permute crosses over. */
TARGET INLINE __m256i shuffle_halves(__m256i v, __m128i order)
{
    return _mm256_shuffle_epi8(v, _mm256_broadcastsi128_si256(order));
}

TARGET INLINE __m256i permute(__m256i v, vec order)
{
    return _mm256_permutevar8x32_epi32(v, (__m256i)order);
}

TARGET INLINE vec swap_red_blue(vec v)
{
    return (vec)shuffle_halves((__m256i)v,
                               _mm_setr_epi8(2, 1, 0, 3, 6, 5, 4, 7, 10, 9, 8, 11, 14, 13, 12, 15));
}

TARGET INLINE vec reverse(vec v)
{
    return (vec)permute((__m256i)v, (vec){7, 6, 5, 4, 3, 2, 1, 0});
}

/* A multiply-add joins blue to green, and another those to red, all 3 bits too high. */
TARGET INLINE __m256i join_channels(enum blit_encoding encoding, vec v)
{
    int green_bits = encoding == BLIT_RGB565 ? 6 : 5;
    vec kept = v & (encoding == BLIT_RGB565 ? 0xf8fcf8 : 0xf8f8f8);
    __m256i byte_weights = _mm256_set1_epi32(1 << 16 | 1 << green_bits << 8 | 1);
    __m256i word_weights = _mm256_set1_epi32(1 << (5 + green_bits) << 16 | 1);
    __m256i words = _mm256_maddubs_epi16((__m256i)kept, byte_weights);

    return _mm256_srli_epi32(_mm256_madd_epi16(words, word_weights), 3);
}

#define OWN_NARROW
TARGET INLINE vec narrow(enum blit_encoding encoding, vec a, vec b)
{
    __m256i by_half = _mm256_packus_epi32(join_channels(encoding, a), join_channels(encoding, b));

    return (vec)_mm256_permute4x64_epi64(by_half, _MM_SHUFFLE(3, 1, 2, 0));
}

/* Two bytes of each pixel, each twice over in a half of the lane: a channel widened to 16 bits. */
TARGET INLINE __m256i doubled(vec v, unsigned low, unsigned high)
{
    vec order = (vec){0, 1, 2, 3, 0, 1, 2, 3} * 0x04040404 + (low | high << 16) * 0x0101;

    return _mm256_shuffle_epi8((__m256i)v, (__m256i)order);
}

/* Green lies in both halves of the result. Multiplying shifts each half by an amount of its own. */
#define OWN_WIDEN
TARGET INLINE vec widen(enum blit_encoding encoding, vec v)
{
    unsigned first = encoding == BLIT_ABGR2101010 ? 2 : 0, green = 1, last = 2 - first;
    __m256i shifts = _mm256_set1_epi32(1 << 4 << 16 | 1 << 10);
    __m256i bottoms = _mm256_mulhi_epu16(doubled(v, first, green), shifts);
    __m256i tops = _mm256_mullo_epi16(_mm256_srli_epi16(doubled(v, green, last), 6), shifts);

    return 0xc0000000 | (vec)(bottoms | tops);
}

/* Eight pixels in lanes 0, 1, 2, 4, 5 and 6, then moved to the lanes they are stored from. */
TARGET INLINE __m256i squeeze(const uint8_t *src, vec order)
{
    __m128i drop_x = _mm_setr_epi8(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, -1, -1, -1, -1);

    return permute(shuffle_halves(_mm256_loadu_si256((const void *)src), drop_x), order);
}

/* Four times six lanes make three vectors: 6 + 2, 4 + 4, 2 + 6. Lane 3 of a squeeze is filler. */
TARGET INLINE void put_24(uint8_t *dst, const uint8_t *src, bool stream)
{
    __m256i a = squeeze(src, (vec){0, 1, 2, 4, 5, 6, 3, 3});
    __m256i b = squeeze(src + 32, (vec){2, 4, 5, 6, 3, 3, 0, 1});
    __m256i c = squeeze(src + 64, (vec){5, 6, 3, 3, 0, 1, 2, 4});
    __m256i d = squeeze(src + 96, (vec){3, 3, 0, 1, 2, 4, 5, 6});

    put(dst, (vec)_mm256_blend_epi32(a, b, 0xc0), stream);
    put(dst + 32, (vec)_mm256_blend_epi32(b, c, 0xf0), stream);
    put(dst + 64, (vec)_mm256_blend_epi32(c, d, 0xfc), stream);
}

/* Halves change places first (0x20: both low, 0x31: both high), leaving 4x4 squares to turn. */
TARGET INLINE void transpose_vectors(vec v[8])
{
    __m256i t[8], u[8];

    for (int i = 0; i < 4; i++) {
        t[i] = _mm256_permute2x128_si256((__m256i)v[i], (__m256i)v[i + 4], 0x20);
        t[i + 4] = _mm256_permute2x128_si256((__m256i)v[i], (__m256i)v[i + 4], 0x31);
    }
    for (int i = 0; i < 8; i += 4) {
        for (int j = 0; j < 2; j++) {
            u[i + 2 * j] = _mm256_unpacklo_epi32(t[i + j], t[i + j + 2]);
            u[i + 2 * j + 1] = _mm256_unpackhi_epi32(t[i + j], t[i + j + 2]);
        }
        for (int j = 0; j < 2; j++) {
            v[i + 2 * j] = (vec)_mm256_unpacklo_epi32(u[i + j], u[i + j + 2]);
            v[i + 2 * j + 1] = (vec)_mm256_unpackhi_epi32(u[i + j], u[i + j + 2]);
        }
    }
}

#include "vector.h"

const struct blit_path blit_avx2 = {.name = "avx2", .supported = supported, KERNELS};
#endif
