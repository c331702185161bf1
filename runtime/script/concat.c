#include "script/concat.h"

#include "script/stack_repair.h"

#include <lauxlib.h>
#include <stdbool.h>

static lua_State *resumed;
static bool resume_at_once;

static int join(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    luaL_tolstring(L, 1, NULL);
    luaL_tolstring(L, 2, NULL);
    lua_concat(L, 2);
    return 1;
}

int tl_concat_as_text(lua_State *L)
{
    bool may_dangle = tl_stack_fault_remains();
    if (may_dangle && L == resumed && lua_isyieldable(L)) {
        resume_at_once = true;
        return lua_yieldk(L, 0, 0, join);
    }
    join(L, LUA_OK, 0);
    return may_dangle ? luaL_error(L, "use tostring(err) to join an error to text here: %s",
                                   lua_tostring(L, -1))
                      : 1;
}

int tl_resume(lua_State *thread, lua_State *from, int argument_count, int *result_count)
{
    lua_State *outer = resumed;
    resumed = thread;
    int status = lua_resume(thread, from, argument_count, result_count);
    while (resume_at_once) {
        resume_at_once = false;
        status = lua_resume(thread, from, 0, result_count);
    }
    resumed = outer;
    return status;
}
