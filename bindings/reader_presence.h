/* A reader's presence: its rules, its scan clocks, and the tags that it lists. */
#pragma once

#include "reader_object.h"

extern const luaL_Reg tl_reader_presence_methods[];
