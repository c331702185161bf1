#include "script/convert.h"

#include "base/limits.h"
#include "base/text.h"

#include <lauxlib.h>

/* Static, since a Lua error would discard an arena on the C stack without freeing it. */
static tl_arena scratch;
static size_t node_count;

void tl_push_bytes(lua_State *L, tl_bytes bytes)
{
    lua_pushlstring(L, (const char *)bytes.data, bytes.size);
}

void tl_push_hex(lua_State *L, tl_bytes bytes)
{
    luaL_Buffer text;
    tl_hex_encode(luaL_buffinitsize(L, &text, 2 * bytes.size), bytes);
    luaL_pushresultsize(&text, 2 * bytes.size);
}

static void push_table(lua_State *L, const tl_value *table)
{
    int count = (int)tl_value_count(table);
    bool is_list = table->kind == TL_LIST;
    lua_Integer position = 0;
    luaL_checkstack(L, 4, NULL);
    lua_createtable(L, is_list ? count : 0, is_list ? 0 : count);
    TL_EACH_ITEM (item, table) {
        tl_push_value(L, item);
        if (is_list) {
            lua_rawseti(L, -2, ++position);
        } else {
            lua_setfield(L, -2, item->name);
        }
    }
}

void tl_push_value(lua_State *L, const tl_value *value)
{
    switch (value->kind) {
    case TL_BOOLEAN:
        lua_pushboolean(L, value->boolean);
        break;
    case TL_INTEGER:
        lua_pushinteger(L, value->integer);
        break;
    case TL_NUMBER:
        lua_pushnumber(L, value->number);
        break;
    case TL_TEXT:
    case TL_DATA:
        tl_push_bytes(L, value->bytes);
        break;
    case TL_HEX:
        tl_push_hex(L, value->bytes);
        break;
    case TL_RECORD:
    case TL_LIST:
        push_table(L, value);
        break;
    }
}

static tl_value *convert(lua_State *L, tl_value *parent, const char *name, int depth);

static void convert_items(lua_State *L, tl_value *table, const char *name, int depth)
{
    lua_Integer length = (lua_Integer)lua_rawlen(L, -1);
    lua_Integer key_count = 0;
    if (depth == TL_MAX_VALUE_DEPTH) {
        luaL_error(L, "%s is nested more than %d deep", name, TL_MAX_VALUE_DEPTH);
    }
    luaL_checkstack(L, 4, NULL);
    table->kind = length ? TL_LIST : TL_RECORD;
    for (lua_pushnil(L); lua_next(L, -2); lua_pop(L, 1)) {
        if (length ? ++key_count > length : lua_type(L, -2) != LUA_TSTRING) {
            luaL_error(L, "%s must be a list, or have only names as keys", name);
        }
        if (!length) {
            convert(L, table, lua_tostring(L, -2), depth + 1);
        }
    }
    for (lua_Integer position = 1; position <= length; position++) {
        lua_rawgeti(L, -1, position);
        convert(L, table, name, depth + 1)->name = NULL;
        lua_pop(L, 1);
    }
}

/* Converts the value on top of the stack. */
static tl_value *convert(lua_State *L, tl_value *parent, const char *name, int depth)
{
    if (++node_count > TL_MAX_VALUE_NODES) {
        luaL_error(L, "more than %d values", TL_MAX_VALUE_NODES);
    }
    tl_value *value = tl_value_add(&scratch, parent, name, TL_RECORD);
    int is_whole = 0;
    switch (lua_type(L, -1)) {
    case LUA_TBOOLEAN:
        value->kind = TL_BOOLEAN;
        value->boolean = lua_toboolean(L, -1);
        break;
    case LUA_TNUMBER:
        value->integer = lua_tointegerx(L, -1, &is_whole);
        value->kind = is_whole ? TL_INTEGER : TL_NUMBER;
        if (!is_whole) {
            value->number = lua_tonumber(L, -1);
        }
        break;
    case LUA_TSTRING:
        value->kind = TL_TEXT;
        value->bytes.data = (const uint8_t *)lua_tolstring(L, -1, &value->bytes.size);
        break;
    case LUA_TTABLE:
        convert_items(L, value, name, depth);
        break;
    default:
        luaL_error(L, "%s cannot be a %s", name, luaL_typename(L, -1));
    }
    return value;
}

const tl_value *tl_to_value(lua_State *L, int index)
{
    tl_arena_reset(&scratch);
    node_count = 0;
    lua_pushvalue(L, index);
    const tl_value *value = convert(L, NULL, "the argument", 0);
    lua_pop(L, 1);
    return value;
}

void tl_convert_close(void)
{
    tl_arena_free(&scratch);
}
