/* Makes `"failed: " .. err` safe. Lua 5.4.4 with the distributions' fix for CVE-2022-33099 uses a
 * dangling pointer if the stack moves during a __concat metamethod, which no metamethod can
 * prevent. After a yield, Lua computes that pointer again. So this metamethod yields, and is
 * resumed at once. */
#pragma once

#include <lua.h>

/* A __concat metamethod that joins its operands as `tostring` shows them. */
int tl_concat_as_text(lua_State *L);
/* lua_resume, with those yields hidden. */
int tl_resume(lua_State *thread, lua_State *from, int argument_count, int *result_count);
