/* Lua's allocator, with a cap. The runtime's own Lua may go a reserve above the cap, so that a
 * script that has used up its memory takes neither the drivers nor the next reload with it. */
#pragma once

#include <stddef.h>

enum { TL_HEAP_RESERVE_BYTES = 64 << 20 };

void tl_heap_set_cap(size_t bytes);
size_t tl_heap_cap(void);
size_t tl_heap_used(void);
/* How far above the cap the code that runs now may go. */
void tl_heap_allow(size_t bytes);
/* Enough of the reserve for a new version to load, however full the old one left the heap. */
size_t tl_heap_loan(void);
/* A lua_Alloc. */
void *tl_heap_allocate(void *unused, void *block, size_t old_size, size_t new_size);
