/* rfid.core.log */
#include "bindings.h"

#include "base/log.h"
#include "script/convert.h"

static tl_log_level check_level(lua_State *L)
{
    return (tl_log_level)luaL_checkoption(L, 1, NULL, tl_log_level_names);
}

static int enabled(lua_State *L)
{
    lua_pushboolean(L, tl_log_enabled(check_level(L)));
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

int tl_open_log(lua_State *L)
{
    static const luaL_Reg functions[] = { { "enabled", enabled }, { "write", write_entry }, { 0 } };
    luaL_newlib(L, functions);
    return 1;
}
