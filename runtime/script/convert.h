/* Between Lua values and value trees. All of these may raise. */
#pragma once

#include "base/value.h"

#include <lua.h>

void tl_push_value(lua_State *L, const tl_value *value);
void tl_push_bytes(lua_State *L, tl_bytes bytes);
void tl_push_hex(lua_State *L, tl_bytes bytes);

/* The tree borrows the value's strings, and lasts until the next call. A table is a record or a
 * list, not both; an empty one is a record. */
const tl_value *tl_to_value(lua_State *L, int index);
/* Releases the last tree. */
void tl_convert_close(void);
