#include "script/engine.h"

#include "base/child.h"
#include "base/descriptors.h"
#include "base/log.h"
#include "base/spool.h"
#include "script/collector.h"
#include "script/convert.h"
#include "script/coroutines.h"
#include "script/heap.h"
#include "script/loadable.h"
#include "script/modules.h"
#include "script/monitor.h"
#include "script/stack_repair.h"
#include "script/task.h"
#include "script/watch.h"
#include "script/watchdog.h"

#include <lualib.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

static int exit_status;

/* A module's source is read once, but would stay resident, as would the pages that the kernel maps
 * around it. They are read-only pages of the program's file, so they come back when needed. */
static void release_sources(void)
{
    const char *first = tl_lua_modules[0].source;
    const char *end = first;
    for (const tl_lua_module *module = tl_lua_modules; module->name; module++) {
        first = module->source < first ? module->source : first;
        end = module->source + module->size > end ? module->source + module->size : end;
    }
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    first += page - (uintptr_t)first % page;
    madvise((void *)first, (size_t)(end - first) / page * page, MADV_DONTNEED);
}

/* Comes first among package.searchers, so that a stray file cannot replace the library. */
static int search_binary(lua_State *L)
{
    const char *name = luaL_checkstring(L, 1);
    for (const luaL_Reg *module = tl_native_modules; module->name; module++) {
        if (strcmp(module->name, name) == 0) {
            lua_pushcfunction(L, module->func);
            return 1;
        }
    }
    for (const tl_lua_module *module = tl_lua_modules; module->name; module++) {
        if (strcmp(module->name, name) == 0) {
            int status = luaL_loadbufferx(L, module->source, module->size, module->chunk_name, "t");
            release_sources();
            return status == LUA_OK ? 1 : lua_error(L);
        }
    }
    return tl_search_loadable(L);
}

void tl_engine_add_searcher(lua_State *L)
{
    lua_getglobal(L, "package");
    lua_getfield(L, -1, "searchers");
    for (lua_Integer i = luaL_len(L, -1); i > 0; i--) {
        lua_rawgeti(L, -1, i);
        lua_rawseti(L, -2, i + 1);
    }
    lua_pushcfunction(L, search_binary);
    lua_rawseti(L, -2, 1);
    lua_pop(L, 2);
}

void tl_engine_push_words(lua_State *L, char **words)
{
    lua_newtable(L);
    for (lua_Integer i = 0; words[i]; i++) {
        lua_pushstring(L, words[i]);
        lua_rawseti(L, -2, i + 1);
    }
}

static int boot(lua_State *L)
{
    const char *command = lua_touserdata(L, 1);
    char **words = lua_touserdata(L, 2);
    luaL_openlibs(L);
    tl_coroutines_open(L);
    tl_engine_add_searcher(L);
    lua_getglobal(L, "require");
    lua_pushliteral(L, "tagloom.main");
    lua_call(L, 1, 1);
    lua_pushstring(L, command);
    tl_engine_push_words(L, words);
    lua_call(L, 2, 0);
    return 0;
}

int tl_engine_run(const tl_engine_settings *settings, const char *command, char **words)
{
    tl_ignore_signal(SIGPIPE);
    setvbuf(stdout, NULL, _IOLBF, 0);
    tl_descriptors_raise_limit();
    tl_loop_open(settings->virtual_time);
    if (settings->spools_output) {
        tl_spool_open();
    }
    tl_heap_set_cap(settings->memory_limit_bytes);
    tl_watchdog_open(settings->compute_limit_seconds);
    tl_monitor_open();
    lua_Alloc allocate = tl_stack_repair_open(tl_heap_allocate, __builtin_frame_address(0));
    lua_State *L = lua_newstate(allocate, NULL);
    tl_collector_open(L);
    tl_scheduler_open(L);

    exit_status = 1;
    lua_pushcfunction(L, boot);
    lua_pushlightuserdata(L, (void *)command);
    lua_pushlightuserdata(L, (void *)words);
    if (lua_pcall(L, 2, 0, 0) == LUA_OK) {
        tl_loop_run();
    } else {
        tl_log(TL_ERROR, "cannot start: %s", lua_tostring(L, -1));
    }

    tl_scheduler_close();
    tl_collector_close();
    lua_close(L);
    tl_children_close();
    tl_watch_close();
    tl_watchdog_close();
    tl_convert_close();
    tl_spool_close();
    tl_monitor_close();
    if (!tl_loop_close()) {
        tl_log(TL_ERROR, "internal error, please report it: a handle was left open");
    }
    return exit_status;
}

void tl_engine_stop(int status)
{
    exit_status = status;
    tl_loop_stop();
}
