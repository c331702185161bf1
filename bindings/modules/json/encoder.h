/* Writes a Lua value as JSON, in steps between which other tasks may run and change the value.
 * Each table is copied before any of it is written, so it comes out as it was at one moment. */
#pragma once

#include <lua.h>

/* Adds `encoder` and `missing` to the module's table, which is on top of the stack. */
void tl_json_add_encoder(lua_State *L);
