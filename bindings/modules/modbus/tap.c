/* A trace has commands that are sent and replies that are received. So it shows a connection as the
 * client sees it. */
#include "tap.h"

#include "bindings.h"
#include "protocols/registry.h"
#include "reader/tap.h"

#include <stdio.h>

#define TAP "rfid.core.ModbusTap"

typedef struct {
    tl_tap *tap;
    tl_trace_label label;
} tap_object;

static int tap_request(lua_State *L)
{
    tap_object *self = luaL_checkudata(L, 1, TAP);
    tl_tap_command(self->tap, &self->label, TL_FOR_SCRIPT, tl_check_bytes(L, 2));
    return 0;
}

/* reply(bytes), which also takes bytes that are no request */
static int tap_reply(lua_State *L)
{
    tap_object *self = luaL_checkudata(L, 1, TAP);
    tl_tap_received(self->tap, tl_check_bytes(L, 2), true);
    return 0;
}

/* event("open", "close" or "lost", text) */
static int tap_event(lua_State *L)
{
    static const char *const events[] = { "open", "close", "lost", NULL };
    tap_object *self = luaL_checkudata(L, 1, TAP);
    const char *event = events[luaL_checkoption(L, 2, NULL, events)];
    tl_tap_event(self->tap, &self->label, event, luaL_checkstring(L, 3));
    return 0;
}

static int tap_free(lua_State *L)
{
    tap_object *self = luaL_checkudata(L, 1, TAP);
    tl_tap_free(self->tap);
    self->tap = NULL;
    return 0;
}

int tl_modbus_new_tap(lua_State *L)
{
    static unsigned last_number;
    const char *label = luaL_checkstring(L, 1);
    tap_object *self = tl_new_object(L, TAP, sizeof *self, 0);
    if (label[0]) {
        snprintf(self->label.text, sizeof self->label.text, "%.*s@%u", TL_MAX_READER_LABEL_BYTES,
                 label, ++last_number);
        self->tap = tl_tap_new(tl_protocol_find("modbus"), &self->label);
    }
    return 1;
}

void tl_modbus_define_tap(lua_State *L)
{
    static const luaL_Reg methods[] = { { "event", tap_event },
                                        { "free", tap_free },
                                        { "reply", tap_reply },
                                        { "request", tap_request },
                                        { 0 } };
    tl_define_class(L, TAP, methods, tap_free);
}
