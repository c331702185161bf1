#include "script/heap.h"

#include <stdlib.h>

enum { ALLOWANCE_STEP_BYTES = 4 << 20, LARGEST_ALLOWANCE_BYTES = 48 << 20 };

static size_t used, cap, ceiling;
static bool (*ceiling_holds)(void);

static bool always(void)
{
    return true;
}

void tl_heap_set_cap(size_t bytes)
{
    cap = bytes;
    tl_heap_lift_cap(NULL);
}

size_t tl_heap_cap(void)
{
    return cap;
}

size_t tl_heap_used(void)
{
    return used;
}

void tl_heap_allow(size_t bytes)
{
    ceiling = cap + bytes;
    ceiling_holds = always;
}

void tl_heap_lift_cap(bool (*is_capped)(void))
{
    ceiling = cap;
    ceiling_holds = is_capped;
}

size_t tl_heap_reload_allowance(void)
{
    size_t allowance = (used > cap ? used - cap : 0) + ALLOWANCE_STEP_BYTES;
    return allowance < LARGEST_ALLOWANCE_BYTES ? allowance : LARGEST_ALLOWANCE_BYTES;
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
    bool is_over = new_size > ceiling || used - old_size > ceiling - new_size;
    if (new_size > old_size && is_over && ceiling_holds && ceiling_holds()) {
        return NULL;
    }
    void *resized = block ? realloc(block, new_size) : malloc(new_size);
    if (resized) {
        used = used - old_size + new_size;
    }
    return resized;
}
