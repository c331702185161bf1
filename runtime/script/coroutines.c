#include "script/coroutines.h"

#include "script/concat.h"
#include "script/heap.h"
#include "script/task.h"
#include "script/watchdog.h"

#include <lauxlib.h>

#define GUARD "rfid.core.Guard"

enum { AS_RESUME, AS_WRAP };

static lua_State *main_thread;

static lua_State *check_coroutine(lua_State *L)
{
    luaL_checktype(L, 1, LUA_TTHREAD);
    return lua_tothread(L, 1);
}

static bool is_busy(lua_State *thread)
{
    return *tl_thread_busy(thread) || thread == main_thread;
}

static int close_thread(lua_State *thread)
{
    tl_running outer = tl_watchdog_follow(thread, false);
    *tl_thread_busy(thread) = true;
    int status = lua_resetthread(thread);
    *tl_thread_busy(thread) = false;
    tl_watchdog_follow(outer.thread, outer.can_yield);
    return status;
}

/* The error is on top of L's stack. */
static int fail(lua_State *L, lua_KContext style)
{
    if (style == AS_WRAP) {
        return lua_error(L);
    }
    lua_pushboolean(L, false);
    lua_insert(L, -2);
    return 2;
}

static int step(lua_State *L, int argument_count, lua_KContext style);

static int after_wait(lua_State *L, int status, lua_KContext style)
{
    (void)status;
    lua_pushnil(L);
    lua_rawseti(L, 2, 1);
    lua_closeslot(L, 2); /* lua_settop of 5.4.4 would miss that closing can move the stack */
    lua_settop(L, 1);
    return step(L, 0, style);
}

static int close_abandoned(lua_State *L)
{
    if (lua_rawgeti(L, 1, 1) == LUA_TTHREAD) {
        close_thread(lua_tothread(L, -1));
    }
    return 0;
}

/* If the task is ended during the wait, this closes the coroutine's variables along with its own.
 */
static void push_guard(lua_State *L)
{
    lua_createtable(L, 1, 0);
    lua_pushvalue(L, 1);
    lua_rawseti(L, -2, 1);
    luaL_setmetatable(L, GUARD);
    lua_toclose(L, -1);
}

static int step(lua_State *L, int argument_count, lua_KContext style)
{
    lua_State *thread = lua_tothread(L, 1);
    int count = 0;
    tl_running outer = tl_watchdog_follow(thread, tl_watchdog_can_yield(L));
    *tl_thread_busy(thread) = true;
    int status = tl_resume(thread, L, argument_count, &count);
    tl_watchdog_follow(outer.thread, outer.can_yield);
    if (status == LUA_YIELD && tl_task_is_suspending() && tl_watchdog_can_yield(L)) {
        tl_heap_lift_cap(NULL); /* the wait is armed, so this must not fail */
        push_guard(L);
        return lua_yieldk(L, 0, style, after_wait);
    }
    *tl_thread_busy(thread) = false;
    if (status != LUA_OK && status != LUA_YIELD) {
        if (style == AS_WRAP && lua_status(thread) != LUA_OK) {
            close_thread(thread);
        }
        lua_xmove(thread, L, 1);
        return fail(L, style);
    }
    if (!lua_checkstack(L, count + 1)) {
        lua_pop(thread, count);
        lua_pushliteral(L, "too many results to resume");
        return fail(L, style);
    }
    lua_pushboolean(L, true);
    lua_xmove(thread, L, count);
    return style == AS_RESUME ? count + 1 : count;
}

static int start(lua_State *L, lua_KContext style)
{
    lua_State *thread = check_coroutine(L);
    int argument_count = lua_gettop(L) - 1;
    if (is_busy(thread)) {
        lua_pushliteral(L, "cannot resume non-suspended coroutine");
        return fail(L, style);
    }
    if (!lua_checkstack(thread, argument_count)) {
        lua_pushliteral(L, "too many arguments to resume");
        return fail(L, style);
    }
    lua_xmove(L, thread, argument_count);
    return step(L, argument_count, style);
}

static int resume(lua_State *L)
{
    return start(L, AS_RESUME);
}

static int call_wrapped(lua_State *L)
{
    lua_pushvalue(L, lua_upvalueindex(1));
    lua_insert(L, 1);
    return start(L, AS_WRAP);
}

static int wrap(lua_State *L)
{
    luaL_checktype(L, 1, LUA_TFUNCTION);
    lua_State *thread = lua_newthread(L);
    lua_pushvalue(L, 1);
    lua_xmove(L, thread, 1);
    lua_pushcclosure(L, call_wrapped, 1);
    return 1;
}

static int close_coroutine(lua_State *L)
{
    lua_State *thread = check_coroutine(L);
    if (is_busy(thread)) {
        return luaL_error(L, "cannot close a coroutine that is running or waiting");
    }
    if (close_thread(thread) != LUA_OK) {
        lua_xmove(thread, L, 1);
        return fail(L, AS_RESUME);
    }
    lua_pushboolean(L, true);
    return 1;
}

void tl_coroutines_open(lua_State *L)
{
    static const luaL_Reg replacements[] = {
        { "resume", resume }, { "wrap", wrap }, { "close", close_coroutine }, { 0 }
    };
    main_thread = L;
    *tl_thread_busy(L) = false; /* new threads copy it from here */
    lua_getglobal(L, "coroutine");
    luaL_setfuncs(L, replacements, 0);
    luaL_newmetatable(L, GUARD);
    lua_pushcfunction(L, close_abandoned);
    lua_setfield(L, -2, "__close");
    lua_pop(L, 2);
}
