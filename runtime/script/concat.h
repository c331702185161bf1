/* Makes `"failed: " .. err` safe even where the fault of stack_repair.h remains. After a yield, Lua
 * computes the dangling pointer again. So there this metamethod yields, and is resumed at once. */
#pragma once

#include <lua.h>

/* A __concat metamethod that joins its operands as `tostring` shows them. */
int tl_concat_as_text(lua_State *L);
/* lua_resume, with those yields hidden. */
int tl_resume(lua_State *thread, lua_State *from, int argument_count, int *result_count);
