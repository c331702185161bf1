/* rfid.core.log */
#include "bindings.h"

#include "base/log.h"
#include "script/convert.h"
#include "script/task.h"

#include <stdio.h>

#define TAP "rfid.core.LogTap"

enum { MAX_TAPPED_BYTES = 1 << 20 };

/* Entries wait here for a task, since one may be logged where no Lua can run. */
static struct {
    const void *owner;
    bool diverting;
    size_t missed;
    tl_buffer entries;
    tl_waiter waiter;
} tap;

static tl_log_level check_level(lua_State *L)
{
    return (tl_log_level)luaL_checkoption(L, 1, NULL, tl_log_level_names);
}

static int enabled(lua_State *L)
{
    lua_pushboolean(L, tl_log_enabled(check_level(L)));
    return 1;
}

/* level([new]) -> the least level that is logged, from now on */
static int switch_level(lua_State *L)
{
    if (!lua_isnoneornil(L, 1)) {
        tl_log_set_least_level(check_level(L));
    }
    lua_pushstring(L, tl_log_level_names[tl_log_least_level()]);
    return 1;
}

/* recent() -> the latest entries */
static int recent(lua_State *L)
{
    tl_bytes older, newer;
    tl_log_recent(&older, &newer);
    tl_push_bytes(L, older);
    tl_log_recent(&older, &newer); /* pushing may have run a finalizer that logged */
    tl_push_bytes(L, newer);
    lua_concat(L, 2);
    return 1;
}

/* write(level, message, {name, value, name, value, ...}): a list, to keep the fields in order */
static int write_entry(lua_State *L)
{
    tl_log_level level = check_level(L);
    tl_bytes message = tl_check_bytes(L, 2);
    luaL_checktype(L, 3, LUA_TTABLE);
    const tl_value *list = tl_to_value(L, 3);
    tl_arena arena = { 0 };
    tl_value *fields = tl_value_add(&arena, NULL, NULL, TL_RECORD);
    for (const tl_value *name = list->first; name && name->next; name = name->next->next) {
        if (name->kind == TL_TEXT && name->next->kind <= TL_TEXT) {
            tl_value *field = tl_value_add(&arena, fields, NULL, TL_TEXT);
            *field = *name->next;
            field->name = (const char *)name->bytes.data;
            field->next = NULL;
        }
    }
    tl_log_entry(level, message, fields);
    tl_arena_free(&arena);
    return 0;
}

static bool on_entry(tl_bytes entry)
{
    if (tap.entries.size > MAX_TAPPED_BYTES) {
        tap.missed++;
        return false;
    }
    tl_buffer_add(&tap.entries, entry);
    tl_waiter_wake(&tap.waiter);
    return tap.diverting;
}

static int after_entries(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    tl_push_bytes(L, tl_buffer_bytes(&tap.entries));
    lua_pushinteger(L, (lua_Integer)tap.missed);
    tl_buffer_clear(&tap.entries);
    tap.missed = 0;
    return 2;
}

/* tap:read() -> entries, and how many more there was no room for */
static int tap_read(lua_State *L)
{
    return tap.entries.size ? after_entries(L, LUA_OK, 0)
                            : tl_task_wait(L, &tap.waiter, TL_NO_TIMEOUT, after_entries);
}

static int tap_close(lua_State *L)
{
    if (tap.owner == lua_touserdata(L, 1)) {
        tl_log_tap(NULL);
        if (tap.diverting && tap.entries.size) {
            fwrite(tap.entries.data, 1, tap.entries.size, stderr);
        }
        tl_buffer_free(&tap.entries);
        tap.owner = NULL;
        tap.missed = 0;
    }
    return 0;
}

/* tap(diverting) -> the process's only tap. With `diverting`, entries go to it instead of to
 * standard error. */
static int open_tap(lua_State *L)
{
    luaL_argcheck(L, !tap.owner, 1, "the log is already tapped");
    tap.diverting = lua_toboolean(L, 1);
    tap.owner = tl_new_object(L, TAP, 1, 0);
    tl_log_tap(on_entry);
    return 1;
}

int tl_open_log(lua_State *L)
{
    static const luaL_Reg functions[] = { { "enabled", enabled },   { "level", switch_level },
                                          { "recent", recent },     { "tap", open_tap },
                                          { "write", write_entry }, { 0 } };
    static const luaL_Reg tap_methods[] = { { "close", tap_close }, { "read", tap_read }, { 0 } };
    tl_define_class(L, TAP, tap_methods, tap_close);
    luaL_newlib(L, functions);
    return 1;
}
