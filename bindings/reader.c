/* rfid.core.reader: makes and frees readers, and gives them the methods of reader_*.c. */
#include "protocols/registry.h"
#include "reader_calls.h"
#include "reader_events.h"
#include "reader_link.h"
#include "reader_messages.h"
#include "reader_presence.h"
#include "reader_tags.h"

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

/* commands(family): a family without a codec of its own has none. */
static int commands(lua_State *L)
{
    const tl_protocol *protocol = tl_protocol_find(luaL_checkstring(L, 1));
    lua_newtable(L);
    for (size_t i = 0; protocol && protocol->command_name(i); i++) {
        lua_pushstring(L, protocol->command_name(i));
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

/* new(name, family, address or a reader whose link it shares) */
static int new_reader(lua_State *L)
{
    const char *name = luaL_checkstring(L, 1);
    const tl_protocol *protocol = check_protocol(L, 2);
    const tl_reader_object *neighbour = luaL_testudata(L, 3, TL_READER_CLASS);
    tl_address address = { 0 };
    if (neighbour) {
        luaL_argcheck(L, neighbour->reader && neighbour->reader->protocol == protocol, 3,
                      "not an open reader of that family");
    } else {
        tl_check_address(L, 3, &address);
    }
    tl_reader_object *self = tl_new_device(L, TL_READER_CLASS, sizeof *self, TL_READER_USER_VALUES);
    tl_channel *channel =
        neighbour ? neighbour->reader->channel : tl_channel_new(protocol, &address);
    self->reader = tl_reader_new(name, protocol, channel);
    self->reader->events.owner = self;
    self->reader->link_changed = tl_reader_link_changed;
    self->device.events = &self->reader->events;
    self->device.dispatch = tl_reader_dispatch;
    return 1;
}

static int reader_free(lua_State *L)
{
    tl_reader_object *self = tl_to_reader_object(L);
    if (self->reader) {
        tl_reader_free(self->reader);
        self->reader = NULL;
        tl_waiter_wake(&self->opening);
        tl_device_release(L, &self->device);
    }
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
        { "commands", reader->user.commands },
        { "timeouts", reader->user.timeouts },
        { "late_replies", reader->user.late_replies },
        { "bytes_received", tl_channel_bytes_received(reader->channel) },
    };
    tl_device_stats(L);
    for (size_t i = 0; i < TL_COUNT(counts); i++) {
        tl_set_integer(L, counts[i].name, (lua_Integer)counts[i].count);
    }
    return 1;
}

/* activity() -> when it last sent a good frame, how many Observed and Lost reports it has sent, how
 * often a report may have been missed, and how long it has waited for its turns on the link */
static int reader_activity(lua_State *L)
{
    const tl_reader *reader = tl_check_reader(L);
    lua_pushnumber(L, (double)reader->heard_at_us / TL_SECOND);
    lua_pushinteger(L, (lua_Integer)reader->stats.presence_reports);
    lua_pushinteger(L, (lua_Integer)reader->stats.gaps);
    lua_pushnumber(L, (double)reader->waited_us / TL_SECOND);
    return 4;
}

int tl_open_reader(lua_State *L)
{
    static const luaL_Reg methods[] = {
        { "free", reader_free }, { "stats", reader_stats }, { "activity", reader_activity }, { 0 }
    };
    static const luaL_Reg functions[] = {
        { "commands", commands }, { "families", families }, { "new", new_reader }, { 0 }
    };
    tl_define_call_class(L);
    tl_define_device_class(L, TL_READER_CLASS, reader_free);
    luaL_setfuncs(L, methods, 0);
    luaL_setfuncs(L, tl_reader_call_methods, 0);
    luaL_setfuncs(L, tl_reader_event_methods, 0);
    luaL_setfuncs(L, tl_reader_link_methods, 0);
    luaL_setfuncs(L, tl_reader_message_methods, 0);
    luaL_setfuncs(L, tl_reader_presence_methods, 0);
    luaL_setfuncs(L, tl_reader_tag_methods, 0);
    luaL_newlib(L, functions);
    return 1;
}
