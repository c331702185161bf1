/* rfid.core.device: what every device has, whatever its link: a share of the event queue, the
 * script's handlers, a wait that others can end, and a name in the trace. A reader extends it.
 * In all functions here, the device's userdata is at stack index 1. */
#pragma once

#include "bindings.h"
#include "reader/events.h"
#include "script/task.h"

typedef void tl_event_function(lua_State *L, const tl_event *event);

/* The first member of the userdata. */
typedef struct {
    tl_event_source *events;     /* NULL once freed */
    tl_event_function *dispatch; /* starts the handlers of any event that Lua did not post */
    int anchor;                  /* keeps the userdata alive until it is freed */
    tl_waiter resting;
    lua_Integer last_token;
} tl_device_object;

/* The userdata's user values. A class that extends it adds its own after these. */
enum {
    TL_DEVICE_NAME = 1,
    TL_DEVICE_HANDLERS, /* event name -> {scope, function, scope, function, ...} */
    TL_DEVICE_POSTED,   /* token -> {event name, argument} */
    TL_DEVICE_USER_VALUES = TL_DEVICE_POSTED,
};

/* Registers a class with a device's methods, and leaves its table of methods on the stack. */
void tl_define_device_class(lua_State *L, const char *name, lua_CFunction finalize);
/* Pushes a device whose name is at stack index 1. Each other user value is an empty table. The
 * caller sets `events`, and their owner to the device. */
void *tl_new_device(lua_State *L, const char *class_name, size_t size, int user_values);
/* Lets the userdata be collected. The caller has dropped its events. */
void tl_device_release(lua_State *L, tl_device_object *device);

/* The methods that a reader adds to. */
int tl_device_park(lua_State *L);
int tl_device_set_handlers(lua_State *L);
int tl_device_stats(lua_State *L);
/* The kind of line that `trace_line` was asked for. The string is static. */
const char *tl_check_trace_event(lua_State *L);

/* For `dispatch`. Starts a task for each handler of `name`. Its argument comes from
 * `push_argument`, or if that is NULL, is the value on top of the stack. */
void tl_start_handlers(lua_State *L, const tl_event *event, const char *name,
                       tl_event_function *push_argument);
/* The same for each pair of the table on top of the stack: {name, argument, name, argument, ...} */
void tl_start_listed_handlers(lua_State *L, const tl_event *event);
