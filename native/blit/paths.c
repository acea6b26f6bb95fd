#include "path.h"

static const struct blit_path portable = {"portable"};

const struct blit_path *blit_path_at(size_t index)
{
    return index == 0 ? &portable : NULL;
}

const struct blit_path *blit_find_path(const char *name)
{
    const struct blit_path *path;

    for (size_t i = 0; (path = blit_path_at(i)); i++)
        if (strcmp(path->name, name) == 0)
            break;
    return path;
}

const struct blit_path *blit_best_path(void)
{
    size_t last = 0;

    while (blit_path_at(last + 1))
        last++;
    return blit_path_at(last);
}

const char *blit_path_name(const struct blit_path *path)
{
    return path->name;
}
