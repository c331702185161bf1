#include "script/failure.h"

#include "base/log.h"
#include "base/loop.h"
#include "base/memory.h"
#include "script/heap.h"
#include "script/modules.h"
#include "script/watchdog.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct {
    lua_State *thread;
    int status;
    tl_failure failure;
} failure_details;

/* The innermost line of the script itself, as opposed to the library that it called. */
static void push_place(lua_State *L, lua_State *thread)
{
    lua_Debug frame;
    for (int level = 0; level < 100 && lua_getstack(thread, level, &frame); level++) {
        lua_getinfo(thread, "Sl", &frame);
        if (frame.currentline > 0 &&
            strncmp(frame.source, TL_LIBRARY_CHUNK, strlen(TL_LIBRARY_CHUNK)) != 0) {
            lua_pushfstring(L, "%s:%d: ", frame.short_src, frame.currentline);
            return;
        }
    }
    lua_pushliteral(L, "");
}

static bool starts_with_place(const char *message)
{
    const char *colon = strchr(message, ':');
    size_t digits = colon ? strspn(colon + 1, "0123456789") : 0;
    return digits > 0 && colon[digits + 1] == ':';
}

static void push_cause(lua_State *L, int status)
{
    if (status == LUA_YIELD) {
        lua_pushliteral(L, "attempt to yield from outside a coroutine");
    } else if (status == LUA_ERRMEM) {
        lua_pushfstring(L, "not enough memory: Lua may use %d MiB (see --memory-limit)",
                        (int)(tl_heap_cap() >> 20));
    } else {
        luaL_tolstring(L, 2, NULL);
    }
}

/* The library's own frames only get in the way of someone looking for their mistake. */
static void drop_library_frames(char *traceback)
{
    char prefix[sizeof TL_LIBRARY_CHUNK + 1] = "\n\t";
    memcpy(prefix + 2, &TL_LIBRARY_CHUNK[1], sizeof TL_LIBRARY_CHUNK - 1);
    for (char *line = strstr(traceback, prefix); line; line = strstr(line, prefix)) {
        const char *next = strchrnul(line + 1, '\n');
        memmove(line, next, strlen(next) + 1);
    }
}

static int examine(lua_State *L)
{
    failure_details *found = lua_touserdata(L, 1);
    luaL_traceback(L, found->thread, NULL, 0);
    found->failure.traceback = tl_strdup(lua_tostring(L, -1));
    push_place(L, found->thread);
    if (lua_rawlen(L, -1) > 0) {
        drop_library_frames(found->failure.traceback);
    }
    if (!found->failure.message) {
        push_cause(L, found->status);
        if (!starts_with_place(lua_tostring(L, -1))) {
            lua_concat(L, 2);
        }
        found->failure.message = tl_strdup(lua_tostring(L, -1));
    }
    return 0;
}

tl_failure tl_failure_of(lua_State *L, lua_State *thread, int status, const char *stop_reason)
{
    failure_details found = { thread,
                              status,
                              { .message = stop_reason ? tl_strdup(stop_reason) : NULL } };
    int top = lua_gettop(L);
    if (status == LUA_OK || status == LUA_YIELD || !lua_checkstack(thread, 1)) {
        lua_pushnil(L);
    } else {
        lua_pushvalue(thread, -1); /* closing the thread needs the error too */
        lua_xmove(thread, L, 1);
    }
    lua_pushcfunction(L, examine);
    lua_pushlightuserdata(L, &found);
    lua_pushvalue(L, top + 1);
    tl_watchdog_begin(L, false); /* the error's __tostring is the script's code */
    lua_pcall(L, 2, 0, 0);
    tl_watchdog_end();
    lua_settop(L, top);
    if (!found.failure.message) {
        found.failure.message = tl_strdup("an error that cannot be shown as text");
    }
    if (!found.failure.traceback) {
        found.failure.traceback = tl_strdup("");
    }
    return found.failure;
}

static tl_failure_statistics statistics;

const tl_failure_statistics *tl_script_failures(void)
{
    return &statistics;
}

void tl_failure_log(tl_failure failure, bool in_script)
{
    if (in_script) {
        statistics.count++;
        statistics.last_time = tl_unix_time();
        snprintf(statistics.last_message, sizeof statistics.last_message, "%s", failure.message);
    }
    tl_arena arena = { 0 };
    tl_buffer message = { 0 };
    tl_value *fields = tl_value_add(&arena, NULL, NULL, TL_RECORD);
    tl_value_add_text(&arena, fields, "traceback", failure.traceback);
    tl_buffer_add_text(&message, in_script ? "" : "internal error, please report it: ");
    tl_buffer_add_text(&message, failure.message);
    tl_log_entry(TL_ERROR, tl_buffer_bytes(&message), fields);
    tl_buffer_free(&message);
    tl_arena_free(&arena);
    free(failure.message);
    free(failure.traceback);
}
