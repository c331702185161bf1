/* Tags as Lua tables. */
#pragma once

#include "reader_object.h"

extern const luaL_Reg tl_reader_tag_methods[];
/* The reader's userdata is at stack index 1. */
void tl_push_tag(lua_State *L, const tl_sighting *tag);
