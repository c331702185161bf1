/* Repairs a fault of Lua 5.4.4 with the distributions' fix for CVE-2022-33099. Its luaV_concat
 * keeps a pointer into the Lua stack in a C variable while it calls a __concat metamethod. If the
 * stack is moved meanwhile, to grow or to shrink, it goes on in freed memory.
 *
 * No metamethod can prevent that, but the allocator sees each move: a new block, and at once the
 * release of the old one. It then looks through the C stack for words that point into the old
 * block, and points them at the new one. That covers every __concat, wherever it comes from and
 * wherever it is called. If the two blocks were no stacks, it has changed only dangling pointers.
 *
 * A number can look like such a pointer. With 64 bits that is too unlikely to matter, but with 32
 * it is not, so nothing is repaired there. */
#pragma once

#include <lua.h>

#include <stdbool.h>

/* Tries whether this Lua has the fault, and whether the repair works. Returns the allocator to use:
 * `allocate` itself, or one that adds the repair to it. `outer_frame` is the frame address of a
 * function that lasts as long as the Lua state. */
lua_Alloc tl_stack_repair_open(lua_Alloc allocate, void *outer_frame);
/* Whether this Lua has the fault, and it is not repaired. */
bool tl_stack_fault_remains(void);
