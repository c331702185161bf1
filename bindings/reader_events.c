#include "reader_events.h"

#include "reader_tags.h"
#include "script/convert.h"

static const char *const event_names[] = {
    [TL_EVENT_ARRIVE] = "arrive",     [TL_EVENT_DEPART] = "depart", [TL_EVENT_READ] = "read",
    [TL_EVENT_PRESENCE] = "presence", [TL_EVENT_MOVE] = "move",     [TL_EVENT_NOTICE] = "report",
};

static void set_from_and_to(lua_State *L, const tl_event *event)
{
    bool departs = event->kind == TL_EVENT_DEPART;
    tl_push_bytes(L, *event->tag.other_zone);
    lua_setfield(L, -2, departs ? "to" : "from");
    tl_push_bytes(L, event->tag.read.point);
    lua_setfield(L, -2, departs ? "from" : "to");
}

static void push_argument(lua_State *L, const tl_event *event)
{
    if (event->kind != TL_EVENT_PRESENCE) {
        tl_push_tag(L, &event->tag);
        if (event->tag.other_zone) {
            set_from_and_to(L, event);
        }
        return;
    }
    lua_createtable(L, 0, 3);
    tl_push_bytes(L, event->tag.read.point);
    lua_setfield(L, -2, "point");
    tl_set_integer(L, "count", (lua_Integer)event->count);
    lua_getiuservalue(L, 1, TL_DEVICE_NAME);
    lua_setfield(L, -2, "reader");
}

void tl_reader_dispatch(lua_State *L, const tl_event *event)
{
    if (event->kind != TL_EVENT_NOTICE) {
        tl_start_handlers(L, event, event_names[event->kind], push_argument);
        return;
    }
    lua_getiuservalue(L, 1, TL_READER_TRANSLATE);
    lua_pushstring(L, event->notice_kind);
    tl_push_value(L, event->fields);
    lua_call(L, 2, 1);
    tl_start_listed_handlers(L, event);
}

/* set_handlers(handlers, transacted): tag events without a handler are not even queued. */
static int reader_set_handlers(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    unsigned wanted = 0;
    luaL_checktype(L, 2, LUA_TTABLE);
    for (unsigned kind = 0; kind < TL_COUNT(event_names); kind++) {
        wanted |= lua_getfield(L, 2, event_names[kind]) == LUA_TNIL ? 0 : 1U << kind;
        lua_pop(L, 1);
    }
    reader->wanted_events = wanted;
    reader->receipts.transacted = lua_toboolean(L, 3);
    return tl_device_set_handlers(L);
}

/* park(transacted): keeps all but raw reads for the handlers that set_handlers will bring. */
static int reader_park(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    reader->wanted_events = ~(1U << TL_EVENT_READ);
    reader->receipts.transacted = lua_toboolean(L, 2);
    tl_reader_track(reader, true);
    return tl_device_park(L);
}

/* set_translator(fn): fn(kind, fields) returns {event name, argument, ...}, and must not wait. */
static int reader_set_translator(lua_State *L)
{
    luaL_checktype(L, 2, LUA_TFUNCTION);
    return tl_set_reader_value(L, TL_READER_TRANSLATE);
}

const luaL_Reg tl_reader_event_methods[] = { { "park", reader_park },
                                             { "set_handlers", reader_set_handlers },
                                             { "set_translator", reader_set_translator },
                                             { 0 } };
