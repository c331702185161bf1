/* Takes events from the queue, one at a time, and starts a task for each of their handlers. */
#include "reader.h"

#include "base/limits.h"
#include "base/log.h"
#include "script/convert.h"

/* Where dispatch keeps things on its stack. */
enum { EVENT = 1, READER, HANDLERS };

static const char *const event_names[] = {
    [TL_EVENT_ARRIVE] = "arrive",     [TL_EVENT_DEPART] = "depart", [TL_EVENT_READ] = "read",
    [TL_EVENT_PRESENCE] = "presence", [TL_EVENT_NOTICE] = "report",
};

static bool held;

static void release_receipt(void *receipt, bool finished)
{
    tl_receipt_release(receipt, finished);
}

static void push_argument(lua_State *L, const tl_event *event)
{
    if (event->kind != TL_EVENT_PRESENCE) {
        tl_push_tag(L, READER, &event->tag);
        return;
    }
    lua_createtable(L, 0, 3);
    tl_push_bytes(L, event->tag.read.point);
    lua_setfield(L, -2, "point");
    tl_set_integer(L, "count", (lua_Integer)event->count);
    lua_getiuservalue(L, READER, TL_READER_NAME);
    lua_setfield(L, -2, "reader");
}

/* `argument` is a stack index, or 0 to give each handler its own table made from the event. */
static void start_handlers(lua_State *L, const tl_event *event, const char *name, int argument)
{
    int list = lua_gettop(L) + 1;
    if (lua_getfield(L, HANDLERS, name) == LUA_TTABLE) {
        for (lua_Integer i = 1; lua_rawgeti(L, list, i) == LUA_TUSERDATA; i += 2) {
            lua_rawgeti(L, list, i + 1);
            if (argument) {
                lua_pushvalue(L, argument);
            } else {
                push_argument(L, event);
            }
            tl_task *task = tl_task_start(L, 1, TL_TASK_HANDLER);
            if (event->receipt) {
                tl_task_on_end(task, release_receipt, tl_receipt_hold(event->receipt));
            }
        }
    }
    lua_settop(L, list - 1);
}

/* The table on top of the stack is {name, argument, name, argument, ...}. */
static void start_listed(lua_State *L, const tl_event *event)
{
    int list = lua_gettop(L);
    for (lua_Integer i = 1; lua_istable(L, list) && lua_rawgeti(L, list, i) == LUA_TSTRING;
         i += 2) {
        lua_rawgeti(L, list, i + 1);
        start_handlers(L, event, lua_tostring(L, list + 1), list + 2);
        lua_settop(L, list);
    }
}

static int dispatch(lua_State *L)
{
    const tl_event *event = lua_touserdata(L, EVENT);
    lua_rawgeti(L, LUA_REGISTRYINDEX, ((tl_reader_object *)event->source->owner)->anchor);
    lua_getiuservalue(L, READER, TL_READER_HANDLERS);
    if (event->kind == TL_EVENT_NOTICE) {
        lua_getiuservalue(L, READER, TL_READER_TRANSLATE);
        lua_pushstring(L, event->notice_kind);
        tl_push_value(L, event->fields);
        lua_call(L, 2, 1);
        start_listed(L, event);
    } else if (event->kind == TL_EVENT_POSTED) {
        lua_getiuservalue(L, READER, TL_READER_POSTED);
        lua_rawgeti(L, -1, event->token);
        lua_pushnil(L);
        lua_rawseti(L, -3, event->token);
        if (lua_isfunction(L, -1)) {
            lua_call(L, 0, 1);
        }
        start_listed(L, event);
    } else {
        start_handlers(L, event, event_names[event->kind], 0);
    }
    return 0;
}

static bool dispatch_next(lua_State *L)
{
    tl_event *event = tl_events_first();
    if (!event || held || !tl_task_has_room(TL_TASK_HANDLER)) {
        return false;
    }
    lua_pushcfunction(L, dispatch);
    lua_pushlightuserdata(L, event);
    bool dispatched = lua_pcall(L, 1, 0, 0) == LUA_OK;
    if (!dispatched) {
        tl_log(TL_ERROR, "an event was lost: %s",
               lua_type(L, -1) == LUA_TSTRING ? lua_tostring(L, -1) : "unknown cause");
        lua_pop(L, 1);
    }
    tl_event_free(event, dispatched);
    return true;
}

/* set_handlers(handlers, transacted): all change at once, between two events. */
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
    lua_settop(L, 2);
    lua_setiuservalue(L, 1, TL_READER_HANDLERS);
    tl_events_park(&reader->events, false);
    return 0;
}

/* park(transacted): keeps all but raw reads for the handlers that set_handlers will bring. */
static int reader_park(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    reader->wanted_events = ~(1U << TL_EVENT_READ);
    reader->receipts.transacted = lua_toboolean(L, 2);
    tl_reader_track(reader, true);
    tl_events_park(&reader->events, true);
    return 0;
}

/* set_translator(fn): fn(kind, fields) returns {event name, argument, ...}, and must not wait. */
static int reader_set_translator(lua_State *L)
{
    tl_check_reader(L);
    luaL_checktype(L, 2, LUA_TFUNCTION);
    lua_settop(L, 2);
    lua_setiuservalue(L, 1, TL_READER_TRANSLATE);
    return 0;
}

/* post({event name, argument, ...}), or a function that returns such a list when its turn comes */
static int reader_post(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    tl_reader_object *self = lua_touserdata(L, 1);
    luaL_checkany(L, 2);
    if (reader->events.queued >= TL_MAX_QUEUED_EVENTS) {
        reader->stats.overflows++;
        return 0;
    }
    lua_getiuservalue(L, 1, TL_READER_POSTED);
    lua_pushvalue(L, 2);
    lua_rawseti(L, -2, ++self->last_token);
    tl_events_add_posted(&reader->events, self->last_token);
    return 0;
}

/* For shutting down: what is still queued then stays unacknowledged. */
static int hold_events(lua_State *L)
{
    (void)L;
    held = true;
    return 0;
}

const luaL_Reg tl_reader_event_methods[] = { { "park", reader_park },
                                             { "post", reader_post },
                                             { "set_handlers", reader_set_handlers },
                                             { "set_translator", reader_set_translator },
                                             { 0 } };

void tl_open_reader_events(lua_State *L)
{
    tl_events_watch(tl_scheduler_poke);
    tl_scheduler_feed_with(dispatch_next);
    lua_pushcfunction(L, hold_events);
    lua_setfield(L, -2, "hold_events");
}
