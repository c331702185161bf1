/* rfid.core.task: scopes, tasks, waiting and the clock. */
#include "bindings.h"

#include "base/limits.h"
#include "script/heap.h"
#include "script/task.h"
#include "script/watchdog.h"

#define SCOPE "rfid.core.Scope"
#define TASK "rfid.Task"
#define SIGNAL "rfid.core.Signal"

/* Remembers being raised, so that a raise just before the wait is not missed. */
typedef struct {
    tl_waiter waiter;
    bool raised;
} signal_object;

static int new_scope(lua_State *L)
{
    tl_scope *scope = lua_newuserdatauv(L, sizeof *scope, 1);
    tl_scope_init(L, scope, lua_istable(L, 1));
    luaL_setmetatable(L, SCOPE);
    lua_pushvalue(L, 1);
    lua_setiuservalue(L, -2, 1);
    return 1;
}

static int scope_finalize(lua_State *L)
{
    tl_scope *scope = lua_touserdata(L, 1);
    tl_waiter_wake(&scope->drained);
    tl_scope_free(L, scope);
    return 0;
}

static int scope_advance(lua_State *L)
{
    static const char *const states[] = { "held", "live", "retired", "evicted", "ended", NULL };
    tl_scope_advance(luaL_checkudata(L, 1, SCOPE),
                     (tl_scope_state)luaL_checkoption(L, 2, NULL, states));
    return 0;
}

static int scope_allow_extra_memory(lua_State *L)
{
    tl_scope *scope = luaL_checkudata(L, 1, SCOPE);
    scope->allowance_bytes = lua_toboolean(L, 2) ? tl_heap_reload_allowance() : 0;
    return 0;
}

static int is_stopped(lua_State *L)
{
    lua_pushboolean(L, tl_watchdog_is_stopping());
    return 1;
}

static int is_ending(lua_State *L)
{
    lua_pushboolean(L, tl_task_is_ending());
    return 1;
}

/* For a tool that acts like a version of a script. Call it before the scope has tasks. */
static int scope_lift_limits(lua_State *L)
{
    tl_scope *scope = luaL_checkudata(L, 1, SCOPE);
    luaL_argcheck(L, scope->task_count == 0, 1, "it has tasks");
    scope->is_script = false;
    return 0;
}

static int scope_count(lua_State *L)
{
    const tl_scope *scope = luaL_checkudata(L, 1, SCOPE);
    lua_pushinteger(L, (lua_Integer)scope->task_count);
    return 1;
}

static int scope_busy_count(lua_State *L)
{
    lua_pushinteger(L, (lua_Integer)tl_scope_busy_count(luaL_checkudata(L, 1, SCOPE)));
    return 1;
}

static int after_drain(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    lua_pushboolean(L, ((tl_scope *)lua_touserdata(L, 1))->task_count == 0);
    return 1;
}

static int scope_drain(lua_State *L)
{
    tl_scope *scope = luaL_checkudata(L, 1, SCOPE);
    return scope->task_count ? tl_task_wait(L, &scope->drained, tl_opt_duration(L, 2), after_drain)
                             : after_drain(L, LUA_OK, 0);
}

/* scope:start(kind, fn, ...) */
static int scope_start(lua_State *L)
{
    static const char *const kinds[] = { "handler", "spawned", "top_level", NULL };
    const tl_scope *scope = luaL_checkudata(L, 1, SCOPE);
    tl_task_kind kind = (tl_task_kind)luaL_checkoption(L, 2, NULL, kinds);
    luaL_checkany(L, 3);
    if (scope->is_script && kind != TL_TASK_TOP_LEVEL && !tl_task_has_room(kind)) {
        lua_pushfstring(L, "too many tasks: the limit is %d", TL_MAX_TASKS);
        return lua_error(L);
    }
    lua_remove(L, 2);
    tl_task_watch *watch = tl_new_object(L, TASK, sizeof *watch, 0);
    lua_insert(L, 1);
    tl_task_watch_start(watch, tl_task_start(L, lua_gettop(L) - 3, kind));
    return 1;
}

static int task_finalize(lua_State *L)
{
    tl_task_unwatch(lua_touserdata(L, 1));
    return 0;
}

static int task_cancel(lua_State *L)
{
    const tl_task_watch *watch = luaL_checkudata(L, 1, TASK);
    if (watch->task) {
        tl_task_cancel(watch->task);
    }
    return 0;
}

static int is_running(lua_State *L)
{
    lua_pushboolean(L, ((tl_task_watch *)luaL_checkudata(L, 1, TASK))->task != NULL);
    return 1;
}

static int after_join(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    const tl_task_watch *watch = lua_touserdata(L, 1);
    lua_pushboolean(L, watch->task == NULL);
    lua_pushstring(L, watch->error);
    lua_pushstring(L, watch->traceback);
    return 3;
}

/* join(task [, timeout]) -> ended, error, traceback */
static int join(lua_State *L)
{
    tl_task_watch *watch = luaL_checkudata(L, 1, TASK);
    return watch->task ? tl_task_wait(L, &watch->ended, tl_opt_duration(L, 2), after_join)
                       : after_join(L, LUA_OK, 0);
}

/* current() -> the running task's version, or nil for the runtime's; whether it is a top level */
static int current(lua_State *L)
{
    bool is_top_level = tl_task_push_scope(L);
    if (lua_isuserdata(L, -1)) {
        lua_getiuservalue(L, -1, 1);
    }
    lua_pushboolean(L, is_top_level);
    return 2;
}

static int sleep_for(lua_State *L)
{
    return tl_task_sleep(L, tl_opt_duration(L, 1));
}

static int check_can_wait(lua_State *L)
{
    tl_task_check_can_wait(L);
    return 0;
}

/* count_unsaved(count): adds to the number of things that the running task has begun to save. If a
 * handler ends before all are on disk, its report is not acknowledged. */
static int count_unsaved(lua_State *L)
{
    tl_task_count_unsaved((int)luaL_checkinteger(L, 1));
    return 0;
}

static int new_signal(lua_State *L)
{
    tl_new_object(L, SIGNAL, sizeof(signal_object), 0);
    return 1;
}

static int signal_raise(lua_State *L)
{
    signal_object *signal = luaL_checkudata(L, 1, SIGNAL);
    signal->raised = true;
    tl_waiter_wake(&signal->waiter);
    return 0;
}

static int after_signal(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    signal_object *signal = lua_touserdata(L, 1);
    lua_pushboolean(L, signal->raised);
    signal->raised = false;
    return 1;
}

static int signal_wait(lua_State *L)
{
    signal_object *signal = luaL_checkudata(L, 1, SIGNAL);
    return signal->raised ? after_signal(L, LUA_OK, 0)
                          : tl_task_wait(L, &signal->waiter, tl_opt_duration(L, 2), after_signal);
}

static int uptime(lua_State *L)
{
    lua_pushnumber(L, (double)tl_uptime_us() / TL_SECOND);
    return 1;
}

static int now(lua_State *L)
{
    lua_pushnumber(L, tl_unix_time());
    return 1;
}

int tl_open_task(lua_State *L)
{
    static const luaL_Reg scope_methods[] = {
        { "advance", scope_advance },
        { "busy_count", scope_busy_count },
        { "count", scope_count },
        { "drain", scope_drain },
        { "lift_limits", scope_lift_limits },
        { "start", scope_start },
        { "allow_extra_memory", scope_allow_extra_memory },
        { 0 },
    };
    static const luaL_Reg task_methods[] = { { "cancel", task_cancel }, { 0 } };
    static const luaL_Reg signal_methods[] = { { "raise", signal_raise },
                                               { "wait", signal_wait },
                                               { 0 } };
    static const luaL_Reg functions[] = {
        { "await_runtime_failure", tl_task_await_runtime_failure },
        { "check_can_wait", check_can_wait },
        { "current", current },
        { "is_ending", is_ending },
        { "is_running", is_running },
        { "is_stopped", is_stopped },
        { "join", join },
        { "now", now },
        { "count_unsaved", count_unsaved },
        { "scope", new_scope },
        { "signal", new_signal },
        { "sleep", sleep_for },
        { "uptime", uptime },
        { 0 },
    };
    tl_define_class(L, SCOPE, scope_methods, scope_finalize);
    tl_define_class(L, TASK, task_methods, task_finalize);
    tl_define_class(L, SIGNAL, signal_methods, NULL);
    luaL_newlib(L, functions);
    return 1;
}
