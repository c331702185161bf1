#include "block.h"

enum { SPARE_BYTES = 256 };

static void *resize(lua_State *L, const tl_json_block *block, size_t capacity)
{
    void *context = NULL;
    lua_Alloc allocate = lua_getallocf(L, &context);
    return allocate(context, block->data, block->capacity, capacity);
}

void tl_json_block_grow(lua_State *L, tl_json_block *block, size_t least_capacity)
{
    size_t capacity = least_capacity + least_capacity / 2 + SPARE_BYTES;
    void *data = resize(L, block, capacity);
    if (!data) {
        lua_gc(L, LUA_GCCOLLECT);
        data = resize(L, block, capacity);
    }
    if (!data) {
        lua_pushliteral(L, "not enough memory"); /* Lua takes these words as its own error */
        lua_error(L);
    }
    block->data = data;
    block->capacity = capacity;
}

void tl_json_block_free(lua_State *L, tl_json_block *block)
{
    resize(L, block, 0);
    *block = (tl_json_block){ 0 };
}
