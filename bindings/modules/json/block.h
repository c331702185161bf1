/* Growing memory that counts against Lua's cap, since any number of encodes can be under way.
 * A zeroed block is empty. Its owner frees it. */
#pragma once

#include <lua.h>

#include <stddef.h>

typedef struct {
    void *data;
    size_t size, capacity;
} tl_json_block;

/* Raises if there is no memory. */
void tl_json_block_grow(lua_State *L, tl_json_block *block, size_t least_capacity);
void tl_json_block_free(lua_State *L, tl_json_block *block);

/* Makes room for `count` bytes after `size`, and returns them. May raise, and move `data`. */
static inline void *tl_json_block_reserve(lua_State *L, tl_json_block *block, size_t count)
{
    if (block->capacity - block->size < count) {
        tl_json_block_grow(L, block, block->size + count);
    }
    return (char *)block->data + block->size;
}
