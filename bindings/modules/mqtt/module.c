/* rfid.core.mqtt: a connection to a broker, which one task of the runtime drives. */
#include "bindings.h"
#include "link/lookup.h"
#include "session.h"

#include "script/convert.h"
#include "script/loadable.h"
#include "script/task.h"

#include <errno.h>
#include <fcntl.h>
#include <mqtt_protocol.h>
#include <unistd.h>

#define WIRE "rfid.core.MqttWire"

typedef struct {
    tl_session session;
    uv_poll_t *poll;
    int polled; /* its own descriptor, since libmosquitto closes the socket without notice */
    tl_waiter waiter;
} wire;

static void on_ready(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    uv_poll_stop(poll);
    tl_waiter_wake(&((wire *)poll->data)->waiter);
}

static void stop_polling(wire *self)
{
    if (self->poll) {
        tl_handle_free(self->poll);
        close(self->polled);
        self->poll = NULL;
    }
}

/* Takes over the descriptor. False, with errno, if that is -1. */
static bool poll_on(wire *self, int descriptor)
{
    if (descriptor < 0) {
        return false;
    }
    self->poll = tl_alloc(sizeof *self->poll);
    self->polled = descriptor;
    uv_poll_init(tl_loop(), self->poll, descriptor);
    self->poll->data = self;
    return true;
}

static int wire_close(lua_State *L)
{
    wire *self = luaL_checkudata(L, 1, WIRE);
    stop_polling(self);
    tl_session_free(&self->session);
    tl_waiter_wake(&self->waiter);
    return 0;
}

/* wire:wait(timeout): until there is something to do, or `wake` is called */
static int wire_wait(lua_State *L)
{
    wire *self = luaL_checkudata(L, 1, WIRE);
    const tl_session *session = &self->session;
    uint64_t timeout_us = tl_opt_duration(L, 2);
    if (!self->poll || session->events || (session->client && tl_session_has_unread(session))) {
        timeout_us = 0;
    } else {
        bool writes = session->client && tl_session_wants_write(session);
        uv_poll_start(self->poll, UV_READABLE | (writes ? UV_WRITABLE : 0), on_ready);
    }
    return tl_task_wait(L, &self->waiter, timeout_us, NULL);
}

static int wire_wake(lua_State *L)
{
    tl_waiter_wake(&((wire *)luaL_checkudata(L, 1, WIRE))->waiter);
    return 0;
}

/* look_up(host) -> a wire to wait on for `answer` | nil, cause */
static int look_up(lua_State *L)
{
    const char *host = luaL_checkstring(L, 1);
    wire *self = tl_new_object(L, WIRE, sizeof *self, 0);
    return poll_on(self, tl_lookup_start(host)) ? 1 : tl_return_failure(L, strerror(errno));
}

/* wire:answer() -> as in lookup.h, or nothing so far */
static int wire_answer(lua_State *L)
{
    const wire *self = luaL_checkudata(L, 1, WIRE);
    luaL_argcheck(L, self->poll && !self->session.client, 1, "it is no look-up");
    char answer[TL_LOOKUP_ANSWER_BYTES];
    ssize_t size = read(self->polled, answer, sizeof answer);
    if (size < 0) {
        return 0;
    }
    lua_pushlstring(L, answer, (size_t)size);
    return 1;
}

/* The table at index 2 keeps the string alive. */
static const char *text_field(lua_State *L, const char *name)
{
    const char *text = lua_getfield(L, 2, name) == LUA_TSTRING ? lua_tostring(L, -1) : NULL;
    lua_pop(L, 1);
    return text;
}

static int integer_field(lua_State *L, const char *name)
{
    lua_getfield(L, 2, name);
    int integer = lua_isboolean(L, -1) ? lua_toboolean(L, -1) : (int)lua_tointeger(L, -1);
    lua_pop(L, 1);
    return integer;
}

/* open(numeric address, settings) -> wire */
static int open_wire(lua_State *L)
{
    luaL_checktype(L, 2, LUA_TTABLE);
    tl_session_settings settings = {
        .address = luaL_checkstring(L, 1),
        .port = integer_field(L, "port"),
        .keepalive_seconds = integer_field(L, "keepalive"),
        .version_5 = integer_field(L, "version_5"),
        .secure = integer_field(L, "secure"),
        .client_id = text_field(L, "client_id"),
        .username = text_field(L, "username"),
        .password = text_field(L, "password"),
        .will_topic = text_field(L, "status"),
        .will = text_field(L, "will"),
        .max_packet_bytes = (uint32_t)integer_field(L, "max_packet_bytes"),
        .tls = { text_field(L, "host"), text_field(L, "ca"), text_field(L, "cert"),
                 text_field(L, "key") },
    };
    luaL_argcheck(L, settings.tls.host && (settings.will || !settings.will_topic), 2, "incomplete");
    wire *self = tl_new_object(L, WIRE, sizeof *self, 0);
    tl_session *session = &self->session;
    tl_session_open(session, &settings);
    if (!session->ended &&
        !poll_on(self, fcntl(mosquitto_socket(session->client), F_DUPFD_CLOEXEC, 0))) {
        tl_session_check(session, MOSQ_ERR_ERRNO);
    }
    return 1;
}

static tl_session *check_session(lua_State *L)
{
    tl_session *session = &((wire *)luaL_checkudata(L, 1, WIRE))->session;
    luaL_argcheck(L, session->client || session->ended, 1, "it is closed");
    return session;
}

/* wire:step() -> a list of events, or nothing */
static int wire_step(lua_State *L)
{
    tl_session *session = check_session(L);
    tl_session_step(session);
    if (!session->events) {
        return 0;
    }
    tl_push_value(L, session->events);
    tl_session_forget_events(session);
    return 1;
}

/* wire:publish(topic, payload, retain) -> the id that "published" will have, or nothing if the
 * broker has said that it takes no packet so large. The id is 0 if this ends the session. */
static int wire_publish(lua_State *L)
{
    tl_session *session = check_session(L);
    const char *topic = luaL_checkstring(L, 2);
    tl_bytes payload = tl_check_bytes(L, 3);
    int id = 0;
    int status = mosquitto_publish(session->client, &id, topic, (int)payload.size, payload.data, 1,
                                   lua_toboolean(L, 4));
    if (status == MOSQ_ERR_OVERSIZE_PACKET) {
        return 0;
    }
    tl_session_check(session, status);
    lua_pushinteger(L, id);
    return 1;
}

/* wire:subscribe(filter [, number]) -> the id that "subscribed" will have */
static int wire_subscribe(lua_State *L)
{
    tl_session *session = check_session(L);
    const char *filter = luaL_checkstring(L, 2);
    uint32_t number = (uint32_t)luaL_optinteger(L, 3, 0);
    mosquitto_property *properties = NULL;
    if (number) {
        mosquitto_property_add_varint(&properties, MQTT_PROP_SUBSCRIPTION_IDENTIFIER, number);
    }
    int id = 0;
    tl_session_check(session,
                     mosquitto_subscribe_v5(session->client, &id, filter, 1, 0, properties));
    mosquitto_property_free_all(&properties);
    lua_pushinteger(L, id);
    return 1;
}

static int wire_unsubscribe(lua_State *L)
{
    tl_session *session = check_session(L);
    tl_session_check(session, mosquitto_unsubscribe(session->client, NULL, luaL_checkstring(L, 2)));
    return 0;
}

/* A clean disconnect, after which the broker does not publish the last will. */
static int wire_disconnect(lua_State *L)
{
    tl_session *session = check_session(L);
    tl_session_check(session, mosquitto_disconnect(session->client));
    return 0;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg methods[] = {
        { "answer", wire_answer },
        { "close", wire_close },
        { "disconnect", wire_disconnect },
        { "publish", wire_publish },
        { "step", wire_step },
        { "subscribe", wire_subscribe },
        { "unsubscribe", wire_unsubscribe },
        { "wait", wire_wait },
        { "wake", wire_wake },
        { 0 },
    };
    static const luaL_Reg functions[] = { { "look_up", look_up }, { "open", open_wire }, { 0 } };
    mosquitto_lib_init();
    tl_define_class(L, WIRE, methods, wire_close);
    luaL_newlib(L, functions);
    return 1;
}
