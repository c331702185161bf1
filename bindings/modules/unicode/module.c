/* rfid.core.unicode: Unicode's composed form (NFC), with utf8proc. */
#include "bindings.h"

#include "script/loadable.h"

#include <utf8proc.h>

static const utf8proc_option_t nfc = UTF8PROC_STABLE | UTF8PROC_COMPOSE;

/* compose(text) -> the text in NFC, or nil if it is not UTF-8 */
static int compose(lua_State *L)
{
    tl_bytes text = tl_check_bytes(L, 1);
    utf8proc_ssize_t size = (utf8proc_ssize_t)text.size;
    utf8proc_ssize_t count = utf8proc_decompose(text.data, size, NULL, 0, nfc);
    if (count < 0) {
        return tl_return_failure(L, NULL);
    }
    /* One more, for the NUL that utf8proc_reencode adds. */
    utf8proc_int32_t *points = lua_newuserdatauv(L, ((size_t)count + 1) * sizeof *points, 0);
    utf8proc_decompose(text.data, size, points, count, nfc);
    size = utf8proc_reencode(points, count, nfc);
    if (size < 0) {
        return tl_return_failure(L, NULL);
    }
    lua_pushlstring(L, (const char *)points, (size_t)size);
    return 1;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg functions[] = { { "compose", compose }, { 0 } };
    luaL_newlib(L, functions);
    return 1;
}
