/* rfid.core.checksum */
#include "bindings.h"

#include "base/checksum.h"
#include "script/convert.h"

/* of(parameters, bytes) -> integer */
static int checksum_of(lua_State *L)
{
    tl_bytes bytes = tl_check_bytes(L, 2);
    tl_checksum checksum = tl_checksum_from(tl_to_value(L, 1));
    luaL_argcheck(L, checksum.method != TL_CHECK_NONE, 1, "not a checksum");
    lua_pushinteger(L, tl_checksum_of(&checksum, bytes));
    return 1;
}

int tl_open_checksum(lua_State *L)
{
    static const luaL_Reg functions[] = { { "of", checksum_of }, { 0 } };
    luaL_newlib(L, functions);
    return 1;
}
