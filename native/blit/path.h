#ifndef BLIT_PATH_H
#define BLIT_PATH_H

#include "pixel.h"

struct blit_path {
    const char *name;
};

#endif
