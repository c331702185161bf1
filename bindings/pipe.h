/* What rfid.core.program needs of rfid.core.pipe. */
#pragma once

#include <lua.h>

/* The descriptor of an open pipe, which keeps it. */
int tl_check_pipe(lua_State *L, int index);
