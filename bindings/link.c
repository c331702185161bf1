/* rfid.core.link: plain byte streams, for simulators, consoles and tests. */
#include "bindings.h"

#include "base/limits.h"
#include "link/ports.h"
#include "script/convert.h"
#include "script/task.h"

#include <stdio.h>
#include <stdlib.h>
#include <uv.h>

#define STREAM "rfid.core.Stream"
#define LISTENER "rfid.core.Listener"

enum { MAX_UNACCEPTED = 64 };

/* Outside its userdata, since an accepted link may carry bytes before Lua has taken it. */
typedef struct {
    tl_node node;
    tl_link *link;
    bool open;
    tl_buffer received;
    tl_waiter waiter;
    char reason[400];
    char client_ip[INET6_ADDRSTRLEN];
} stream;

typedef struct {
    tl_listener *listener;
    tl_node unaccepted;
    size_t unaccepted_count;
    tl_waiter waiter;
} listener_object;

static void on_opened(void *owner)
{
    stream *self = owner;
    self->open = true;
    tl_waiter_wake(&self->waiter);
}

static void on_closed(void *owner, const char *reason)
{
    stream *self = owner;
    self->link = NULL;
    snprintf(self->reason, sizeof self->reason, "%s", reason);
    tl_waiter_wake(&self->waiter);
}

static void close_stream(stream *self, const char *reason)
{
    if (self->link) {
        tl_link_close(self->link);
        on_closed(self, reason);
    }
}

static void on_received(void *owner, tl_bytes bytes)
{
    stream *self = owner;
    if (self->received.size > TL_MAX_UNSENT_BYTES) {
        close_stream(self, "too much was received and not read");
        return;
    }
    tl_buffer_add(&self->received, bytes);
    tl_waiter_wake(&self->waiter);
}

static const tl_link_events events = { on_opened, on_received, on_closed };

static void free_stream(stream *self)
{
    if (self) {
        close_stream(self, "closed");
        tl_buffer_free(&self->received);
        free(self);
    }
}

static stream *check_stream(lua_State *L)
{
    stream *self = *(stream **)luaL_checkudata(L, 1, STREAM);
    luaL_argcheck(L, self != NULL, 1, "the stream is gone");
    return self;
}

static int stream_finalize(lua_State *L)
{
    stream **box = lua_touserdata(L, 1);
    free_stream(*box);
    *box = NULL;
    return 0;
}

static int after_read(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    stream *self = check_stream(L);
    if (self->received.size == 0) {
        return tl_return_failure(L, self->link ? "timeout" : self->reason);
    }
    tl_push_bytes(L, tl_buffer_bytes(&self->received));
    tl_buffer_clear(&self->received);
    return 1;
}

static int stream_read(lua_State *L)
{
    stream *self = check_stream(L);
    return self->received.size || !self->link
               ? after_read(L, LUA_OK, 0)
               : tl_task_wait(L, &self->waiter, tl_opt_duration(L, 2), after_read);
}

static int stream_write(lua_State *L)
{
    stream *self = check_stream(L);
    tl_bytes bytes = tl_check_bytes(L, 2);
    if (self->link) {
        tl_link_write(self->link, bytes);
    }
    return 0;
}

static int stream_flush(lua_State *L)
{
    stream *self = check_stream(L);
    if (self->link) {
        tl_link_flush(self->link);
    }
    return 0;
}

static int stream_backlog(lua_State *L)
{
    const stream *self = check_stream(L);
    lua_pushinteger(L, self->link ? (lua_Integer)tl_link_backlog(self->link) : 0);
    return 1;
}

static int stream_client_ip(lua_State *L)
{
    lua_pushstring(L, check_stream(L)->client_ip);
    return 1;
}

static int stream_close(lua_State *L)
{
    stream *self = check_stream(L);
    close_stream(self, "closed");
    tl_buffer_free(&self->received);
    return 0;
}

static int after_connect(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    stream *self = check_stream(L);
    return self->open ? 1 : tl_return_failure(L, self->reason);
}

/* connect(address [, layer]) -> stream, or nil and why not */
static int connect_to(lua_State *L)
{
    tl_address address;
    tl_check_address(L, 1, &address);
    address.layer = lua_isnoneornil(L, 2) ? NULL : luaL_checkudata(L, 2, TL_LAYER_CLASS);
    tl_task_check_can_wait(L);
    stream **box = tl_new_object(L, STREAM, sizeof(stream *), 0);
    *box = tl_alloc(sizeof **box);
    (*box)->link = tl_link_open(&address, &events, *box);
    lua_replace(L, 1);
    lua_settop(L, 1);
    return tl_task_wait(L, &(*box)->waiter, TL_NO_TIMEOUT, after_connect);
}

static void on_accept(void *owner, tl_link *link)
{
    listener_object *self = owner;
    if (self->unaccepted_count == MAX_UNACCEPTED) {
        tl_link_close(link);
        return;
    }
    stream *accepted = tl_alloc(sizeof *accepted);
    accepted->link = link;
    snprintf(accepted->client_ip, sizeof accepted->client_ip, "%s", tl_link_client_ip(link));
    tl_link_adopt(link, &events, accepted);
    tl_list_append(&self->unaccepted, &accepted->node);
    self->unaccepted_count++;
    tl_waiter_wake(&self->waiter);
}

static stream *take_unaccepted(listener_object *self)
{
    self->unaccepted_count--;
    return TL_CONTAINER(tl_list_take(&self->unaccepted), stream, node);
}

static int after_accept(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    listener_object *self = lua_touserdata(L, 1);
    if (self->unaccepted_count == 0) {
        return 0;
    }
    stream **box = tl_new_object(L, STREAM, sizeof(stream *), 0);
    *box = take_unaccepted(self);
    return 1;
}

static int listener_accept(lua_State *L)
{
    listener_object *self = luaL_checkudata(L, 1, LISTENER);
    return self->unaccepted_count || !self->listener
               ? after_accept(L, LUA_OK, 0)
               : tl_task_wait(L, &self->waiter, TL_NO_TIMEOUT, after_accept);
}

static int listener_close(lua_State *L)
{
    listener_object *self = luaL_checkudata(L, 1, LISTENER);
    if (self->listener) {
        tl_listener_close(self->listener);
        self->listener = NULL;
    }
    while (self->unaccepted_count) {
        free_stream(take_unaccepted(self));
    }
    tl_waiter_wake(&self->waiter);
    return 0;
}

/* listen(address) -> listener, port; or nil, message, code */
static int listen_at(lua_State *L)
{
    tl_address address;
    tl_error error;
    tl_check_address(L, 1, &address);
    listener_object *self = tl_new_object(L, LISTENER, sizeof *self, 0);
    tl_list_init(&self->unaccepted);
    self->listener = tl_listen(&address, on_accept, self, &error);
    if (!self->listener) {
        tl_return_failure(L, error.message);
        lua_pushstring(L, tl_code_name(error.code));
        return 3;
    }
    lua_pushinteger(L, address.port);
    return 2;
}

/* ip_bytes(text) -> 16 bytes, with IPv4 as IPv6 maps it; or nothing if it is no IP address */
static int ip_bytes(lua_State *L)
{
    const char *text = luaL_checkstring(L, 1);
    uint8_t bytes[16] = { [10] = 0xFF, [11] = 0xFF };
    if (uv_inet_pton(AF_INET, text, bytes + 12) != 0 && uv_inet_pton(AF_INET6, text, bytes) != 0) {
        return 0;
    }
    tl_push_bytes(L, tl_bytes_of(bytes, sizeof bytes));
    return 1;
}

static int list_ports(lua_State *L)
{
    static tl_arena arena; /* not on the stack, since pushing the list can raise */
    tl_arena_free(&arena);
    tl_push_value(L, tl_serial_ports(&arena));
    tl_arena_free(&arena);
    return 1;
}

int tl_open_link(lua_State *L)
{
    static const luaL_Reg stream_methods[] = { { "backlog", stream_backlog },
                                               { "close", stream_close },
                                               { "flush", stream_flush },
                                               { "read", stream_read },
                                               { "write", stream_write },
                                               { "client_ip", stream_client_ip },
                                               { 0 } };
    static const luaL_Reg listener_methods[] = { { "accept", listener_accept },
                                                 { "close", listener_close },
                                                 { 0 } };
    static const luaL_Reg functions[] = { { "connect", connect_to },
                                          { "ip_bytes", ip_bytes },
                                          { "listen", listen_at },
                                          { "ports", list_ports },
                                          { 0 } };
    tl_define_class(L, STREAM, stream_methods, stream_finalize);
    tl_define_class(L, LISTENER, listener_methods, listener_close);
    luaL_newlib(L, functions);
    return 1;
}
