/* rfid.core.reader: one reader, and its link. */
#include "reader.h"

#include "protocols/registry.h"
#include "script/convert.h"

#define READER "rfid.core.Reader"

tl_reader *tl_check_reader(lua_State *L)
{
    tl_reader *reader = ((tl_reader_object *)luaL_checkudata(L, 1, READER))->reader;
    if (!reader) {
        luaL_error(L, "the reader is closed");
    }
    return reader;
}

static const tl_protocol *check_protocol(lua_State *L, int index)
{
    const tl_protocol *protocol = tl_protocol_find(luaL_checkstring(L, index));
    luaL_argcheck(L, protocol != NULL, index, "unknown family");
    return protocol;
}

static int families(lua_State *L)
{
    lua_newtable(L);
    for (size_t i = 0; tl_protocol_at(i); i++) {
        lua_pushstring(L, tl_protocol_at(i)->name);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

static int commands(lua_State *L)
{
    const tl_protocol *protocol = check_protocol(L, 1);
    lua_newtable(L);
    for (size_t i = 0; protocol->command_name(i); i++) {
        lua_pushstring(L, protocol->command_name(i));
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

static void on_link_changed(tl_reader *reader)
{
    tl_reader_object *self = reader->events.owner;
    tl_waiter_wake(&self->opening);
    if (tl_channel_get_state(reader->channel) == TL_CLOSED) {
        tl_waiter_wake(&self->closing);
    }
}

/* new(name, family, address or a reader whose link it shares), or new(name) for a device that has
 * a link of its own, and needs only the events. */
static int new_reader(lua_State *L)
{
    static const tl_protocol no_protocol = { .name = "none", .state_size = 1 };
    const char *name = luaL_checkstring(L, 1);
    const tl_protocol *protocol = lua_isnone(L, 2) ? &no_protocol : check_protocol(L, 2);
    const tl_reader_object *neighbour = luaL_testudata(L, 3, READER);
    tl_address address = { 0 };
    if (neighbour) {
        luaL_argcheck(L, neighbour->reader && neighbour->reader->protocol == protocol, 3,
                      "not an open reader of that family");
    } else if (protocol != &no_protocol) {
        tl_check_address(L, 3, &address);
    }
    tl_reader_object *self = tl_new_object(L, READER, sizeof *self, TL_READER_USER_VALUES);
    lua_pushvalue(L, 1);
    lua_setiuservalue(L, -2, TL_READER_NAME);
    for (int value = TL_READER_HANDLERS; value <= TL_READER_USER_VALUES; value++) {
        lua_newtable(L);
        lua_setiuservalue(L, -2, value);
    }
    lua_pushvalue(L, -1);
    self->anchor = luaL_ref(L, LUA_REGISTRYINDEX);
    tl_channel *channel =
        neighbour ? neighbour->reader->channel : tl_channel_new(protocol, &address);
    self->reader = tl_reader_new(name, protocol, channel);
    self->reader->events.owner = self;
    self->reader->link_changed = on_link_changed;
    return 1;
}

static int reader_free(lua_State *L)
{
    tl_reader_object *self = luaL_checkudata(L, 1, READER);
    if (self->reader) {
        tl_reader_free(self->reader);
        self->reader = NULL;
        tl_waiter_wake(&self->opening);
        tl_waiter_wake(&self->closing);
        luaL_unref(L, LUA_REGISTRYINDEX, self->anchor);
    }
    return 0;
}

/* is_open() -> true, or nil and why not */
static int push_link_state(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    const tl_reader *reader = ((tl_reader_object *)luaL_checkudata(L, 1, READER))->reader;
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

static int push_greeting(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    const tl_reader *reader = ((tl_reader_object *)luaL_checkudata(L, 1, READER))->reader;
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

/* Waits until the link closes, or the time is up, or `wake` is called. */
static int reader_rest(lua_State *L)
{
    tl_check_reader(L);
    tl_reader_object *self = lua_touserdata(L, 1);
    return tl_task_wait(L, &self->closing, tl_opt_duration(L, 2), push_link_state);
}

static int reader_wake(lua_State *L)
{
    tl_waiter_wake(&((tl_reader_object *)luaL_checkudata(L, 1, READER))->closing);
    return 0;
}

static void on_idle_ended(tl_reader *reader)
{
    tl_waiter_wake(&((tl_reader_object *)reader->events.owner)->closing);
}

/* idle([patience]): as tl_reader_idle. Its end also ends a `rest`. */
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

static int reader_set_purpose(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    tl_channel_set_purpose(reader->channel, &reader->user,
                           (tl_purpose)luaL_checkoption(L, 2, NULL, tl_purpose_names));
    return 0;
}

static int reader_stats(lua_State *L)
{
    const tl_reader *reader = tl_check_reader(L);
    const struct {
        const char *name;
        uint64_t count;
    } counts[] = {
        { "reads", reader->stats.reads },
        { "arrivals", reader->stats.arrivals },
        { "departures", reader->stats.departures },
        { "present", tl_presence_count(reader->presence) },
        { "bad_frames", reader->stats.bad_frames },
        { "shed_reads", reader->stats.shed_reads },
        { "repeated_reports", reader->stats.repeated_reports },
        { "overflows", reader->stats.overflows },
        { "queued_events", reader->events.queued },
        { "commands", reader->user.commands },
        { "timeouts", reader->user.timeouts },
        { "late_replies", reader->user.late_replies },
        { "bytes_received", tl_channel_bytes_received(reader->channel) },
    };
    lua_createtable(L, 0, TL_COUNT(counts));
    for (size_t i = 0; i < TL_COUNT(counts); i++) {
        tl_set_integer(L, counts[i].name, (lua_Integer)counts[i].count);
    }
    return 1;
}

/* vitals() -> when it was last heard, its verdicts, its gaps, how long it waited for the link
 */
static int reader_vitals(lua_State *L)
{
    const tl_reader *reader = tl_check_reader(L);
    lua_pushnumber(L, (double)reader->heard_at_us / TL_SECOND);
    lua_pushinteger(L, (lua_Integer)reader->stats.verdicts);
    lua_pushinteger(L, (lua_Integer)reader->stats.gaps);
    lua_pushnumber(L, (double)reader->waited_us / TL_SECOND);
    return 4;
}

int tl_open_reader(lua_State *L)
{
    static const luaL_Reg methods[] = {
        { "idle", reader_idle },
        { "is_idle", reader_is_idle },
        { "drop", reader_drop },
        { "free", reader_free },
        { "is_open", reader_is_open },
        { "listen", reader_listen },
        { "open", reader_open },
        { "rest", reader_rest },
        { "stats", reader_stats },
        { "vitals", reader_vitals },
        { "wake", reader_wake },
        { "greeting", reader_greeting },
        { "trace", reader_trace },
        { "set_purpose", reader_set_purpose },
        { 0 },
    };
    static const luaL_Reg functions[] = {
        { "commands", commands }, { "families", families }, { "new", new_reader }, { 0 }
    };
    tl_define_class(L, READER, methods, reader_free);
    luaL_getmetatable(L, READER);
    lua_getfield(L, -1, "__index");
    luaL_setfuncs(L, tl_reader_call_methods, 0);
    luaL_setfuncs(L, tl_reader_presence_methods, 0);
    luaL_setfuncs(L, tl_reader_event_methods, 0);
    tl_open_reader_calls(L);
    luaL_newlib(L, functions);
    tl_open_reader_events(L);
    return 1;
}
