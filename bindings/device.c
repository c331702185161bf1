#include "device.h"

#include "base/log.h"
#include "reader/trace_file.h"

#include <stdio.h>

#define DEVICE "rfid.core.Device"
#define IS_DEVICE "is_device" /* a field of the metatable, also in classes that extend it */

/* A device that is not a reader. */
typedef struct {
    tl_device_object device;
    tl_event_source events;
    tl_trace_label label; /* empty unless traced */
} plain_device;

static bool held;

static void release_receipt(void *receipt, bool finished)
{
    tl_receipt_release(receipt, finished);
}

void tl_start_handlers(lua_State *L, const tl_event *event, const char *name,
                       tl_event_function *push_argument)
{
    int top = lua_gettop(L);
    int list = top + 2;
    lua_getiuservalue(L, 1, TL_DEVICE_HANDLERS);
    if (lua_getfield(L, -1, name) == LUA_TTABLE) {
        for (lua_Integer i = 1; lua_rawgeti(L, list, i) == LUA_TUSERDATA; i += 2) {
            lua_rawgeti(L, list, i + 1);
            if (push_argument) {
                push_argument(L, event);
            } else {
                lua_pushvalue(L, top);
            }
            tl_task *task = tl_task_start(L, 1, TL_TASK_HANDLER);
            if (event->receipt) {
                tl_task_on_end(task, release_receipt, tl_receipt_hold(event->receipt));
            }
        }
    }
    lua_settop(L, top);
}

void tl_start_listed_handlers(lua_State *L, const tl_event *event)
{
    int list = lua_gettop(L);
    for (lua_Integer i = 1; lua_istable(L, list) && lua_rawgeti(L, list, i) == LUA_TSTRING;
         i += 2) {
        lua_rawgeti(L, list, i + 1);
        tl_start_handlers(L, event, lua_tostring(L, list + 1), NULL);
        lua_settop(L, list);
    }
}

static int dispatch(lua_State *L)
{
    const tl_event *event = lua_touserdata(L, 1);
    const tl_device_object *device = event->source->owner;
    lua_rawgeti(L, LUA_REGISTRYINDEX, device->anchor);
    lua_replace(L, 1);
    if (event->kind != TL_EVENT_POSTED) {
        device->dispatch(L, event);
        return 0;
    }
    lua_getiuservalue(L, 1, TL_DEVICE_POSTED);
    lua_rawgeti(L, -1, event->token);
    lua_pushnil(L);
    lua_rawseti(L, -3, event->token);
    if (lua_isfunction(L, -1)) {
        lua_call(L, 0, 1);
    }
    tl_start_listed_handlers(L, event);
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

/* It may have been freed. */
static tl_device_object *to_device(lua_State *L)
{
    bool is_device = lua_isuserdata(L, 1) && luaL_getmetafield(L, 1, IS_DEVICE) != LUA_TNIL;
    luaL_argexpected(L, is_device, 1, DEVICE);
    lua_pop(L, 1);
    return lua_touserdata(L, 1);
}

static tl_device_object *check_device(lua_State *L)
{
    tl_device_object *self = to_device(L);
    if (!self->events) {
        luaL_error(L, "the device is closed");
    }
    return self;
}

/* set_handlers(handlers): all change at once, between two events. It ends `park`. */
int tl_device_set_handlers(lua_State *L)
{
    tl_device_object *self = check_device(L);
    luaL_checktype(L, 2, LUA_TTABLE);
    lua_pushvalue(L, 2);
    lua_setiuservalue(L, 1, TL_DEVICE_HANDLERS);
    tl_events_park(self->events, false);
    return 0;
}

/* park(): keeps new events for the handlers that set_handlers will bring. */
int tl_device_park(lua_State *L)
{
    tl_events_park(check_device(L)->events, true);
    return 0;
}

/* post({event name, argument, ...}), or a function that returns such a list when its turn comes */
static int device_post(lua_State *L)
{
    tl_device_object *self = check_device(L);
    luaL_checkany(L, 2);
    if (self->events->queued >= TL_MAX_QUEUED_EVENTS) {
        self->events->overflows++;
        return 0;
    }
    lua_getiuservalue(L, 1, TL_DEVICE_POSTED);
    lua_pushvalue(L, 2);
    lua_rawseti(L, -2, ++self->last_token);
    tl_events_add_posted(self->events, self->last_token);
    return 0;
}

/* rest([seconds]): waits until the time is up, or `wake` is called, or a reader's link closes. */
static int device_rest(lua_State *L)
{
    return tl_task_wait(L, &check_device(L)->resting, tl_opt_duration(L, 2), NULL);
}

static int device_wake(lua_State *L)
{
    tl_waiter_wake(&to_device(L)->resting);
    return 0;
}

int tl_device_stats(lua_State *L)
{
    const tl_event_source *events = check_device(L)->events;
    lua_newtable(L);
    tl_set_integer(L, "overflows", (lua_Integer)events->overflows);
    tl_set_integer(L, "queued_events", (lua_Integer)events->queued);
    return 1;
}

/* trace(label): from now on, the device's lines go to the trace under that name. */
static int device_trace(lua_State *L)
{
    plain_device *self = luaL_checkudata(L, 1, DEVICE);
    snprintf(self->label.text, sizeof self->label.text, "%s", luaL_checkstring(L, 2));
    return 0;
}

/* trace_label() -> what `trace` was given, or "" */
static int device_trace_label(lua_State *L)
{
    const plain_device *self = luaL_checkudata(L, 1, DEVICE);
    lua_pushstring(L, self->label.text);
    return 1;
}

const char *tl_check_trace_event(lua_State *L)
{
    static const char *const events[] = { "reader", "note", NULL };
    return events[luaL_checkoption(L, 2, NULL, events)];
}

/* trace_line("reader" or "note", text): does nothing before `trace`. */
static int device_trace_line(lua_State *L)
{
    const plain_device *self = luaL_checkudata(L, 1, DEVICE);
    const char *event = tl_check_trace_event(L);
    const char *text = luaL_checkstring(L, 3);
    if (self->label.text[0]) {
        tl_buffer rest = { 0 };
        tl_trace_add_words(&rest, tl_bytes_of_text(text));
        tl_trace_line(tl_uptime_us(), self->label.text, event, tl_buffer_bytes(&rest));
        tl_buffer_free(&rest);
    }
    return 0;
}

void tl_device_release(lua_State *L, tl_device_object *device)
{
    device->events = NULL;
    tl_waiter_wake(&device->resting);
    luaL_unref(L, LUA_REGISTRYINDEX, device->anchor);
}

static int device_free(lua_State *L)
{
    tl_device_object *self = luaL_checkudata(L, 1, DEVICE);
    if (self->events) {
        tl_events_drop(self->events);
        tl_device_release(L, self);
    }
    return 0;
}

void *tl_new_device(lua_State *L, const char *class_name, size_t size, int user_values)
{
    luaL_checkstring(L, 1);
    tl_device_object *self = tl_new_object(L, class_name, size, user_values);
    lua_pushvalue(L, 1);
    lua_setiuservalue(L, -2, TL_DEVICE_NAME);
    for (int value = TL_DEVICE_NAME + 1; value <= user_values; value++) {
        lua_newtable(L);
        lua_setiuservalue(L, -2, value);
    }
    lua_pushvalue(L, -1);
    self->anchor = luaL_ref(L, LUA_REGISTRYINDEX);
    return self;
}

/* new(name) */
static int new_device(lua_State *L)
{
    plain_device *self = tl_new_device(L, DEVICE, sizeof *self, TL_DEVICE_USER_VALUES);
    self->device.events = &self->events;
    self->events.owner = &self->device;
    return 1;
}

/* For shutting down: no further handler starts, and queued reports stay unacknowledged. */
static int hold_events(lua_State *L)
{
    (void)L;
    held = true;
    return 0;
}

void tl_define_device_class(lua_State *L, const char *name, lua_CFunction finalize)
{
    static const luaL_Reg methods[] = {
        { "free", device_free },
        { "park", tl_device_park },
        { "post", device_post },
        { "rest", device_rest },
        { "set_handlers", tl_device_set_handlers },
        { "stats", tl_device_stats },
        { "trace", device_trace },
        { "trace_label", device_trace_label },
        { "trace_line", device_trace_line },
        { "wake", device_wake },
        { 0 },
    };
    tl_events_watch(tl_scheduler_wake);
    tl_scheduler_feed_with(dispatch_next);
    tl_define_class(L, name, methods, finalize);
    luaL_getmetatable(L, name);
    tl_set_integer(L, IS_DEVICE, 1);
    lua_getfield(L, -1, "__index");
}

int tl_open_device(lua_State *L)
{
    static const luaL_Reg functions[] = { { "hold_events", hold_events },
                                          { "new", new_device },
                                          { 0 } };
    tl_define_device_class(L, DEVICE, device_free);
    luaL_newlib(L, functions);
    return 1;
}
