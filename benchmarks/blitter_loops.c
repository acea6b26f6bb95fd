/* The bare loops that benchmarks/blitter.py measures against. Built for the CPU it runs on. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__)
#include <immintrin.h>
#define FENCE() _mm_mfence()
#define EVICT(line) _mm_clflush(line)
#if defined(__CLFLUSHOPT__)
#undef EVICT
#define EVICT(line) _mm_clflushopt(line)
#endif
#if defined(__AVX512F__)
typedef __m512i vec;
#define STREAM _mm512_stream_si512
#elif defined(__AVX__)
typedef __m256i vec;
#define STREAM _mm256_stream_si256
#else
typedef __m128i vec;
#define STREAM _mm_stream_si128
#endif
#elif defined(__aarch64__)
typedef uint32_t vec __attribute__((vector_size(16)));
#define FENCE() __asm__ volatile("dsb sy" ::: "memory")
#define EVICT(line) __asm__ volatile("dc civac, %0" : : "r"(line) : "memory")
#define STREAM(dst, v) (*(volatile vec *)(dst) = (v))
#else
#error "the benchmark needs x86-64 or aarch64"
#endif

/* The limits: one aligned run of stores, with no rows, edges or conversion. */
void stream_copy(vec *dst, const uint8_t *src, size_t bytes)
{
    for (size_t i = 0; i < bytes / sizeof(vec); i++) {
        vec v;

        memcpy(&v, src + i * sizeof v, sizeof v);
        STREAM(dst + i, v);
    }
    FENCE();
}

void stream_fill(vec *dst, size_t bytes)
{
    vec v;

    memset(&v, 0x5a, sizeof v);
    for (size_t i = 0; i < bytes / sizeof v; i++)
        STREAM(dst + i, v);
    FENCE();
}

void memcpy_rows(uint8_t *dst, size_t pitch, const uint8_t *src, size_t bytes, size_t rows)
{
    if (pitch == bytes) {
        memcpy(dst, src, bytes * rows);
        return;
    }
    for (size_t y = 0; y < rows; y++)
        memcpy(dst + y * pitch, src + y * bytes, bytes);
}

void evict(uint8_t *memory, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += 64)
        EVICT(memory + at);
    FENCE();
}
