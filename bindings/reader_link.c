#include "reader_link.h"

#include "script/convert.h"

void tl_reader_link_changed(tl_reader *reader)
{
    tl_reader_object *self = reader->events.owner;
    tl_waiter_wake(&self->opening);
    if (tl_channel_get_state(reader->channel) == TL_CLOSED) {
        tl_waiter_wake(&self->device.resting);
    }
}

/* is_open() -> true, or nil and why not */
static int push_link_state(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    const tl_reader *reader = tl_to_reader_object(L)->reader;
    if (!reader || tl_channel_get_state(reader->channel) != TL_OPEN) {
        return tl_return_failure(L, reader ? tl_channel_reason(reader->channel) : "closed");
    }
    lua_pushboolean(L, true);
    return 1;
}

static int reader_is_open(lua_State *L)
{
    return push_link_state(L, LUA_OK, 0);
}

/* Waits until the link has opened, or failed to. */
static int reader_open(lua_State *L)
{
    tl_channel *channel = tl_check_reader(L)->channel;
    tl_reader_object *self = lua_touserdata(L, 1);
    tl_channel_open(channel);
    return tl_channel_get_state(channel) == TL_OPEN
               ? reader_is_open(L)
               : tl_task_wait(L, &self->opening, TL_NO_TIMEOUT, push_link_state);
}

/* link_fault() -> the name of the tl_link_fault that closed the link, if one did */
static int reader_link_fault(lua_State *L)
{
    static const char *const names[] = {
        [TL_FAULT_REFUSED] = "refused", [TL_FAULT_TELNET] = "telnet",       [TL_FAULT_TLS] = "tls",
        [TL_FAULT_PLAIN] = "plain",     [TL_FAULT_HANDSHAKE] = "handshake",
    };
    lua_pushstring(L, names[tl_channel_fault(tl_check_reader(L)->channel)]);
    return 1;
}

/* set_layer(layer): for each `open` from now on */
static int reader_set_layer(lua_State *L)
{
    tl_channel_set_layer(tl_check_reader(L)->channel, luaL_checkudata(L, 2, TL_LAYER_CLASS));
    return tl_set_reader_value(L, TL_READER_LAYER);
}

static int push_greeting(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    const tl_reader *reader = tl_to_reader_object(L)->reader;
    if (!reader || !reader->greeting) {
        return 0;
    }
    tl_push_value(L, reader->greeting);
    return 1;
}

/* greeting(timeout) -> its fields, or nothing if the link closes or the time is up first */
static int reader_greeting(lua_State *L)
{
    const tl_reader *reader = tl_check_reader(L);
    tl_reader_object *self = lua_touserdata(L, 1);
    return reader->greeting || tl_channel_get_state(reader->channel) != TL_OPEN
               ? push_greeting(L, LUA_OK, 0)
               : tl_task_wait(L, &self->opening, tl_opt_duration(L, 2), push_greeting);
}

static void on_idle_ended(tl_reader *reader)
{
    tl_waiter_wake(&((tl_reader_object *)reader->events.owner)->device.resting);
}

/* idle([max_silence]): see tl_reader_idle. The end of the idle time also ends a `rest`. */
static int reader_idle(lua_State *L)
{
    tl_reader_idle(tl_check_reader(L), on_idle_ended,
                   lua_isnoneornil(L, 2) ? 0 : tl_opt_duration(L, 2));
    return 0;
}

static int reader_is_idle(lua_State *L)
{
    lua_pushboolean(L, tl_check_reader(L)->idle_ended != NULL);
    return 1;
}

static int reader_drop(lua_State *L)
{
    tl_channel_close(tl_check_reader(L)->channel, luaL_checkstring(L, 2));
    return 0;
}

/* listen(address or nil) -> port */
static int reader_listen(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    tl_address address = { 0 };
    tl_error error;
    bool stopping = lua_isnoneornil(L, 2);
    if (!stopping) {
        tl_check_address(L, 2, &address);
    }
    if (!tl_reader_listen(reader, stopping ? NULL : &address, &error)) {
        return tl_return_failure(L, error.message);
    }
    lua_pushinteger(L, address.port);
    return 1;
}

static int reader_trace(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    tl_channel_trace(reader->channel, &reader->user, luaL_checkstring(L, 2));
    return 0;
}

static int reader_trace_line(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    const char *event = tl_check_trace_event(L);
    tl_channel_trace_line(reader->channel, &reader->user, event, luaL_checkstring(L, 3));
    return 0;
}

static int reader_set_purpose(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    tl_channel_set_purpose(reader->channel, &reader->user,
                           (tl_purpose)luaL_checkoption(L, 2, NULL, tl_purpose_names));
    return 0;
}

const luaL_Reg tl_reader_link_methods[] = {
    { "drop", reader_drop },
    { "greeting", reader_greeting },
    { "idle", reader_idle },
    { "is_idle", reader_is_idle },
    { "is_open", reader_is_open },
    { "link_fault", reader_link_fault },
    { "listen", reader_listen },
    { "open", reader_open },
    { "set_layer", reader_set_layer },
    { "set_purpose", reader_set_purpose },
    { "trace", reader_trace },
    { "trace_line", reader_trace_line },
    { 0 },
};
