/* Loadable modules: bindings that need a library which the core does not link. The one built from
 * bindings/modules/NAME is `rfid.core.NAME`. It is looked for relative to the executable only, and
 * stays loaded for good, since libuv may call it back after the Lua state is gone. */
#pragma once

#include <lua.h>

/* Each module defines this. It may call any function of the runtime and of the bindings. */
int tl_open_module(lua_State *L);

/* For package.searchers. Raises if `rfid.core.NAME` cannot be loaded, so that no other searcher
 * gets to offer a file of that name. */
int tl_search_loadable(lua_State *L);
