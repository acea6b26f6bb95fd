#include "neon.h"

#if defined(NEON_IS_OPTIONAL)
/* Before the headers, so that their inline functions are compiled alike. */
#pragma GCC target("arch=armv7-a+simd")
#define SUPPORTED blit_cpu_has_neon
#else
#define SUPPORTED NULL
#endif

#include "path.h"

#if defined(NEON_PATH)
#include <arm_neon.h>

#define TARGET /* all of this file may use NEON */

typedef uint32x4_t vec;

/* ARM cores stop allocating in the cache by themselves when they see a run of whole lines. */
INLINE void put(uint8_t *dst, vec v, bool stream)
{
    (void)stream;
    vst1q_u8(dst, vreinterpretq_u8_u32(v));
}

/* Reversing its bytes turns XRGB into BGRX, and the shift drops the X. */
INLINE vec swap_red_blue(vec v)
{
    return vreinterpretq_u32_u8(vrev32q_u8(vreinterpretq_u8_u32(v))) >> 8;
}

INLINE vec reverse(vec v)
{
    vec pairs_swapped = vrev64q_u32(v);

    return vextq_u32(pairs_swapped, pairs_swapped, 2);
}

INLINE vec pack_16(vec a, vec b)
{
    uint16x8x2_t halves = vuzpq_u16(vreinterpretq_u16_u32(a), vreinterpretq_u16_u32(b));

    return vreinterpretq_u32_u16(halves.val[1]);
}

INLINE void put_24(uint8_t *dst, const uint8_t *src, bool stream)
{
    uint8x16x4_t planes = vld4q_u8(src);
    uint8x16x3_t colors = {{planes.val[0], planes.val[1], planes.val[2]}};

    (void)stream;
    vst3q_u8(dst, colors);
}

/* Interleaving the first half of the vectors with the second, log2(4) times, transposes them. */
INLINE void transpose_vectors(vec v[4])
{
    for (int round = 0; round < 2; round++) {
        uint32x4x2_t even = vzipq_u32(v[0], v[2]), odd = vzipq_u32(v[1], v[3]);

        v[0] = even.val[0];
        v[1] = even.val[1];
        v[2] = odd.val[0];
        v[3] = odd.val[1];
    }
}

#include "vector.h"

const struct blit_path blit_neon = {.name = "neon", .supported = SUPPORTED, KERNELS};
#endif
