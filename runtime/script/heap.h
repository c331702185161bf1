/* Lua's allocator, with a cap. The runtime's own Lua may go a reserve above the cap, so that a
 * script that has used up its memory takes neither the drivers nor the next reload with it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

void tl_heap_set_cap(size_t bytes);
size_t tl_heap_cap(void);
void tl_heap_allow_reserve(bool allowed);
/* A lua_Alloc. */
void *tl_heap_allocate(void *unused, void *block, size_t old_size, size_t new_size);
