/* Gives one client's connection to the trace and the flight recorder. */
#pragma once

#include <lauxlib.h>

void tl_modbus_define_tap(lua_State *L);
/* tap(the server's label) -> tap. With an empty label it records nothing. */
int tl_modbus_new_tap(lua_State *L);
