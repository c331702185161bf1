/* rfid.core.text: hex, text encodings, and finding the name that someone meant. */
#include "bindings.h"

#include "base/text.h"
#include "script/concat.h"
#include "script/convert.h"

#include <errno.h>
#include <iconv.h>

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
    lua_pushstring(L, tl_nearest_best(&found));
    return 1;
}

/* Converts `input` into at most `room` bytes, and returns 0 or an errno. It has a converter of its
 * own, since growing the buffer may raise. */
static int convert(const char *encoding, tl_bytes *input, luaL_Buffer *text, size_t room)
{
    char *from = (char *)input->data;
    char *to = luaL_prepbuffsize(text, room);
    size_t left = room;
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return ENOTSUP;
    }
    /* The second call gives a last letter that was held back in case an accent follows. */
    bool failed = iconv(converter, &from, &input->size, &to, &left) == (size_t)-1 ||
                  iconv(converter, NULL, NULL, &to, &left) == (size_t)-1;
    int problem = failed ? errno : 0;
    iconv_close(converter);
    luaL_addsize(text, problem == E2BIG ? 0 : room - left);
    return problem;
}

/* to_utf8(bytes, encoding) -> text | nil, cause | nil, nil, the text before what is not valid */
static int to_utf8(lua_State *L)
{
    enum { SPARE_BYTES = 16 };
    tl_bytes bytes = tl_check_bytes(L, 1);
    const char *encoding = luaL_checkstring(L, 2);
    luaL_Buffer text;
    luaL_buffinit(L, &text);
    int problem = E2BIG;
    /* Each try starts over, since an encoding may have a state. */
    for (size_t room = bytes.size + bytes.size / 2 + SPARE_BYTES; problem == E2BIG; room *= 2) {
        tl_bytes input = bytes;
        problem = convert(encoding, &input, &text, room);
    }
    luaL_pushresult(&text);
    if (problem == ENOTSUP) {
        return tl_return_failure(L, "this system cannot convert its encoding (save it in UTF-8)");
    }
    if (problem) {
        tl_return_failure(L, NULL);
        lua_pushvalue(L, -3);
        return 3;
    }
    return 1;
}

int tl_open_text(lua_State *L)
{
    static const luaL_Reg functions[] = {
        { "concat", tl_concat_as_text }, { "hex", hex },     { "nearest", nearest },
        { "to_utf8", to_utf8 },          { "unhex", unhex }, { 0 }
    };
    luaL_newlib(L, functions);
    return 1;
}
