/* A script's own coroutines. A wait inside one would yield to the code that resumed it, so
 * coroutine.resume, wrap and close are replaced by versions that pass it on to the scheduler. */
#pragma once

#include <lua.h>

void tl_coroutines_open(lua_State *L);
