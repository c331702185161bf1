/* A reader's methods for the codec "stream", whose messages Lua interprets. */
#pragma once

#include "reader_object.h"

extern const luaL_Reg tl_reader_message_methods[];
