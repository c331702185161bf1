/* Native commands: one binding serves every command of every family. */
#pragma once

#include "reader_object.h"

extern const luaL_Reg tl_reader_call_methods[];
void tl_define_call_class(lua_State *L);
