/* rfid.core.text */
#include "bindings.h"

#include "base/text.h"
#include "script/concat.h"
#include "script/convert.h"

static int hex(lua_State *L)
{
    tl_push_hex(L, tl_check_bytes(L, 1));
    return 1;
}

/* Returns nil for text that is not hex. */
static int unhex(lua_State *L)
{
    tl_bytes text = tl_check_bytes(L, 1);
    luaL_Buffer bytes;
    size_t size = 0;
    bool valid = tl_hex_decode(text, (uint8_t *)luaL_buffinitsize(L, &bytes, text.size / 2), &size);
    luaL_pushresultsize(&bytes, size);
    if (!valid) {
        lua_pushnil(L);
    }
    return 1;
}

/* nearest(wanted, names) -> the closest of a list of strings, or nil */
static int nearest(lua_State *L)
{
    tl_nearest found = { .wanted = luaL_checkstring(L, 1) };
    luaL_checktype(L, 2, LUA_TTABLE);
    for (lua_Integer i = 1; lua_rawgeti(L, 2, i) == LUA_TSTRING; i++) {
        tl_nearest_offer(&found, lua_tostring(L, -1));
        lua_pop(L, 1);
    }
    lua_pushstring(L, found.best);
    return 1;
}

int tl_open_text(lua_State *L)
{
    static const luaL_Reg functions[] = { { "concat", tl_concat_as_text },
                                          { "hex", hex },
                                          { "nearest", nearest },
                                          { "unhex", unhex },
                                          { 0 } };
    luaL_newlib(L, functions);
    return 1;
}
