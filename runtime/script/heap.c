#include "script/heap.h"

#include <stdlib.h>

enum { RESERVE_BYTES = 64 << 20 };

static size_t used, cap, ceiling;

void tl_heap_set_cap(size_t bytes)
{
    cap = bytes;
    tl_heap_allow_reserve(true);
}

size_t tl_heap_cap(void)
{
    return cap;
}

void tl_heap_allow_reserve(bool allowed)
{
    ceiling = cap + (allowed ? RESERVE_BYTES : 0);
}

void *tl_heap_allocate(void *unused, void *block, size_t old_size, size_t new_size)
{
    (void)unused;
    old_size = block ? old_size : 0; /* for a new block, Lua passes a type tag there */
    if (new_size == 0) {
        free(block);
        used -= old_size;
        return NULL;
    }
    if (new_size > old_size && (new_size > ceiling || used - old_size > ceiling - new_size)) {
        return NULL;
    }
    void *resized = block ? realloc(block, new_size) : malloc(new_size);
    if (resized) {
        used = used - old_size + new_size;
    }
    return resized;
}
