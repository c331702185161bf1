/* rfid.core.process: signals, saved files, the terminal, and the end of the program. */
#include "bindings.h"

#include "script/engine.h"
#include "script/monitor.h"
#include "script/task.h"
#include "script/watch.h"

#include <sys/ioctl.h>
#include <unistd.h>

#define GUARD "rfid.core.Signals"

static struct {
    uv_signal_t hang_up;
    tl_waiter waiter;
    bool stop_wanted, reload_wanted;
} process;

static void want_reload(void)
{
    process.reload_wanted = true;
    tl_waiter_wake(&process.waiter);
}

static void want_stop(void)
{
    process.stop_wanted = true;
    tl_waiter_wake(&process.waiter);
}

static void on_hang_up(uv_signal_t *handle, int number)
{
    (void)handle, (void)number;
    want_reload();
}

static int after_request(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    lua_pushstring(L, process.stop_wanted ? "stop" : "reload");
    *(process.stop_wanted ? &process.stop_wanted : &process.reload_wanted) = false;
    return 1;
}

/* Waits for a signal or a saved file, and returns "stop" or "reload". */
static int next_request(lua_State *L)
{
    return process.stop_wanted || process.reload_wanted
               ? after_request(L, LUA_OK, 0)
               : tl_task_wait(L, &process.waiter, TL_NO_TIMEOUT, after_request);
}

static int watch(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    tl_watch_open(want_reload);
    lua_pushboolean(L, tl_watch_add(path));
    return 1;
}

/* Pushes no string, since that could raise while the list of watched files is being changed. */
static bool is_listed(const char *path, void *context)
{
    lua_State *L = context;
    bool found = false;
    for (lua_Integer i = 1; !found && i <= (lua_Integer)lua_rawlen(L, 1); i++) {
        found = lua_rawgeti(L, 1, i) == LUA_TSTRING && strcmp(lua_tostring(L, -1), path) == 0;
        lua_pop(L, 1);
    }
    return found;
}

static int watch_only(lua_State *L)
{
    luaL_checktype(L, 1, LUA_TTABLE);
    tl_watch_prune(is_listed, L);
    return 0;
}

static int signature(lua_State *L)
{
    uint64_t number = tl_file_signature(luaL_checkstring(L, 1));
    if (number) {
        lua_pushinteger(L, (lua_Integer)number);
    } else {
        lua_pushnil(L);
    }
    return 1;
}

/* The columns and rows of standard output, or nothing if it is no terminal. */
static int terminal_size(lua_State *L)
{
    struct winsize size;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0) {
        return 0;
    }
    lua_pushinteger(L, size.ws_col ? size.ws_col : 80); /* a serial console does not know */
    lua_pushinteger(L, size.ws_row ? size.ws_row : 24);
    return 2;
}

static void count_handle(uv_handle_t *handle, void *count)
{
    *(lua_Integer *)count += uv_is_closing(handle) ? 0 : 1;
}

/* How many libuv handles are open, for tests that look for leaks. */
static int handle_count(lua_State *L)
{
    lua_Integer count = 0;
    uv_walk(tl_loop(), count_handle, &count);
    lua_pushinteger(L, count);
    return 1;
}

static int stop(lua_State *L)
{
    tl_engine_stop((int)luaL_checkinteger(L, 1));
    return 0;
}

static int release_signals(lua_State *L)
{
    (void)L;
    uv_close((uv_handle_t *)&process.hang_up, NULL);
    return 0;
}

int tl_open_process(lua_State *L)
{
    static const luaL_Reg functions[] = {
        { "handle_count", handle_count },   { "next_request", next_request },
        { "signature", signature },         { "stop", stop },
        { "terminal_size", terminal_size }, { "watch", watch },
        { "watch_only", watch_only },       { 0 }
    };
    if (lua_getfield(L, LUA_REGISTRYINDEX, GUARD) == LUA_TNIL) {
        tl_define_class(L, GUARD, &(luaL_Reg){ 0 }, release_signals);
        tl_new_object(L, GUARD, 1, 0);
        luaL_ref(L, LUA_REGISTRYINDEX);
        uv_signal_init(tl_loop(), &process.hang_up);
        uv_signal_start(&process.hang_up, on_hang_up, SIGHUP);
        tl_monitor_catch_stop(want_stop);
    }
    luaL_newlib(L, functions);
    return 1;
}
