/* rfid.core.charset: guesses a text's encoding, with uchardet. */
#include "bindings.h"

#include "script/loadable.h"

#include <uchardet.h>

/* guess(bytes) -> iconv's name for their encoding, or "" */
static int guess(lua_State *L)
{
    tl_bytes bytes = tl_check_bytes(L, 1);
    char name[64] = "";
    uchardet_t detector = uchardet_new();
    if (uchardet_handle_data(detector, (const char *)bytes.data, bytes.size) == 0) {
        uchardet_data_end(detector);
        snprintf(name, sizeof name, "%s", uchardet_get_charset(detector));
    }
    uchardet_delete(detector);
    lua_pushstring(L, name);
    return 1;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg functions[] = { { "guess", guess }, { 0 } };
    luaL_newlib(L, functions);
    return 1;
}
