#include "reader_messages.h"

#include "script/convert.h"

/* set_up(facts): like `tune`, but it holds for every link from now on. */
static int reader_set_up(lua_State *L)
{
    tl_channel_set_up(tl_check_reader(L)->channel, tl_to_value(L, 2));
    return 0;
}

/* accept() -> true, or nil and why not. See tl_channel_accept. */
static int reader_accept(lua_State *L)
{
    tl_error error;
    if (!tl_channel_accept(tl_check_reader(L)->channel, &error)) {
        return tl_return_failure(L, error.message);
    }
    lua_pushboolean(L, true);
    return 1;
}

/* withhold(boolean): see tl_channel_withhold. */
static int reader_withhold(lua_State *L)
{
    tl_channel_withhold(tl_check_reader(L)->channel, lua_toboolean(L, 2));
    return 0;
}

/* divert(boolean): see tl_reader_divert. */
static int reader_divert(lua_State *L)
{
    tl_reader_divert(tl_check_reader(L), lua_toboolean(L, 2));
    return 0;
}

static int push_diverted(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    const tl_event *first = tl_reader_first_diverted(tl_check_reader(L));
    if (!first) {
        return 0;
    }
    lua_pushstring(L, first->notice_kind);
    tl_push_value(L, first->fields);
    return 2;
}

/* peek(timeout) -> the kind and fields of the first diverted notice, or nothing if the link closes
 * or the time is up first */
static int reader_peek(lua_State *L)
{
    const tl_reader *reader = tl_check_reader(L);
    tl_reader_object *self = lua_touserdata(L, 1);
    uint64_t timeout_us = tl_opt_duration(L, 2);
    return tl_reader_first_diverted(reader) || timeout_us == 0 ||
                   tl_channel_get_state(reader->channel) != TL_OPEN
               ? push_diverted(L, LUA_OK, 0)
               : tl_task_wait(L, &self->opening, timeout_us, push_diverted);
}

/* pop(pass_on): removes that notice. If it is passed on, it becomes an event after all. */
static int reader_pop(lua_State *L)
{
    tl_reader_pop_diverted(tl_check_reader(L), lua_toboolean(L, 2));
    return 0;
}

const luaL_Reg tl_reader_message_methods[] = {
    { "accept", reader_accept },
    { "divert", reader_divert },
    { "peek", reader_peek },
    { "pop", reader_pop },
    { "set_up", reader_set_up },
    { "withhold", reader_withhold },
    { 0 },
};
