/* Lua's allocator, with a cap. The cap does not hold for the runtime's own Lua, so that drivers and
 * reloading still work when a script has used up its memory. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

void tl_heap_set_cap(size_t bytes);
size_t tl_heap_cap(void);
size_t tl_heap_used(void);
/* How far above the cap the code that runs now may go. */
void tl_heap_allow(size_t bytes);
/* Lifts the cap for the code that runs now, except while `is_capped` says so. That may be NULL. */
void tl_heap_lift_cap(bool (*is_capped)(void));
/* How far above the cap a new version of the script may go while it loads, so that it can load
 * however full the old one left the heap. */
size_t tl_heap_reload_allowance(void);
/* A lua_Alloc. */
void *tl_heap_allocate(void *unused, void *block, size_t old_size, size_t new_size);
