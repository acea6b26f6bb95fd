/* Random blits, each made from its seed alone so that a failure can be replayed. */
#ifndef CASES_H
#define CASES_H

#include "path.h" /* private: the list of formats, and the tuning */

/* Bytes that touch an inaccessible page at one end. */
struct fenced {
    uint8_t *bytes, *pages;
    size_t size, pages_size;
};

struct test_case {
    const struct blit_format *format;
    struct fenced screen, picture;
    struct blit_surface surface;
    struct blit_tuning tuning;
    bool fill;
    bool overlap; /* the source lies in the screen, so only safety can be checked */
    uint32_t color;
    struct blit_source source; /* for a fill, only its size */
    int64_t x, y;
};

/* Random numbers, which go on from the seed of the last case made. */
int64_t between(int64_t low, int64_t high);

void case_make(struct test_case *c, uint64_t seed, int64_t max_pixels);
enum blit_status case_run(const struct test_case *c, const struct blit_path *path,
                          struct blit_rect *damage);
void case_print(const struct test_case *c, uint64_t seed, const struct blit_path *path);
void case_free(struct test_case *c);

#endif
