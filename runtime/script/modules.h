/* The modules that the binary carries. The layers above define these tables, and each ends with a
 * zeroed row. */
#pragma once

#include <lauxlib.h>

typedef struct {
    const char *name, *chunk_name;
    const char *source;
    size_t size;
} tl_lua_module;

extern const tl_lua_module tl_lua_modules[]; /* generated from stdlib/ */
extern const luaL_Reg tl_native_modules[];   /* in bindings/ */

/* How the chunk name of every embedded module starts. */
#define TL_LIBRARY_CHUNK "@tagloom:"
