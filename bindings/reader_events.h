/* The events that only a reader has: those of tags, and the notices that its driver translates. */
#pragma once

#include "reader_object.h"

extern const luaL_Reg tl_reader_event_methods[];
/* For tl_device_object's `dispatch`. */
void tl_reader_dispatch(lua_State *L, const tl_event *event);
