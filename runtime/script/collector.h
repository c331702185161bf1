/* Schedules Lua's garbage collection in short steps, and where possible while the loop is idle, so
 * that an event seldom waits for it. */
#pragma once

#include <lua.h>

void tl_collector_open(lua_State *L);
void tl_collector_close(void);
/* Call whenever Lua has run. */
void tl_collector_note_activity(void);
