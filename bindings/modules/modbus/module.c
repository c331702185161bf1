/* rfid.core.modbus: a connection to one Modbus TCP unit, for one request at a time. The runtime's
 * link makes it, since libmodbus could not be interrupted while it looks up a name or connects.
 * libmodbus then gets the socket, and a thread for as long as that is open. */
#include "bindings.h"
#include "request.h"

#include "base/memory.h"
#include "base/worker.h"
#include "script/loadable.h"
#include "script/task.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <unistd.h>

#define CLIENT "rfid.core.ModbusClient"

typedef struct {
    tl_address address;
    int unit;
    tl_link *link; /* while it connects */
    bool open;
    char reason[400]; /* why it is not open */
    modbus_t *modbus; /* it and the worker outlast a drop until their request has ended */
    tl_worker *worker;
    uv_poll_t *hang_up;
    tl_modbus_request request;
    tl_waiter opening, closing, replied;
} client;

static bool is_busy(const client *self)
{
    return self->worker && tl_worker_is_busy(self->worker);
}

static void release(client *self)
{
    tl_worker_free(self->worker);
    modbus_close(self->modbus);
    modbus_free(self->modbus);
    self->worker = NULL;
    self->modbus = NULL;
}

static void drop(client *self, const char *reason)
{
    if (self->open || self->link) {
        snprintf(self->reason, sizeof self->reason, "%s", reason);
    }
    if (self->link) {
        tl_link_close(self->link);
    }
    if (self->open) {
        tl_handle_free(self->hang_up);
        shutdown(modbus_get_socket(self->modbus), SHUT_RDWR); /* ends the thread's wait */
    }
    self->link = NULL;
    self->open = false;
    if (!is_busy(self)) {
        release(self);
    }
    tl_waiter_wake(&self->opening);
    tl_waiter_wake(&self->closing);
}

static void on_hang_up(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    drop(poll->data, "the device closed the connection");
}

/* Takes over the socket, and returns why it cannot be used, or NULL. */
static const char *adopt(client *self, int socket)
{
    /* libmodbus would write past the end of its fd_set. */
    if (socket >= FD_SETSIZE) {
        close(socket);
        return "over 1024 files and links are open, which is more than libmodbus can handle";
    }
    self->modbus = modbus_new_tcp(NULL, 0);
    if (!self->modbus) {
        close(socket);
        return "not enough memory";
    }
    modbus_set_socket(self->modbus, socket);
    modbus_set_slave(self->modbus, self->unit);
    modbus_set_byte_timeout(self->modbus, 0, 0); /* the time-out is for the whole reply */
    self->worker = tl_worker_new();
    if (!self->worker) {
        return "the system has no thread to spare";
    }
    self->hang_up = tl_alloc(sizeof *self->hang_up);
    uv_poll_init(tl_loop(), self->hang_up, socket);
    self->hang_up->data = self;
    uv_poll_start(self->hang_up, UV_DISCONNECT, on_hang_up);
    return NULL;
}

static void on_failed(void *owner, const char *reason)
{
    client *self = owner;
    self->link = NULL;
    snprintf(self->reason, sizeof self->reason, "%s", reason);
    drop(self, reason);
}

static void on_opened(void *owner)
{
    client *self = owner;
    int socket = tl_link_take_socket(self->link);
    const char *problem = socket < 0 ? strerror(errno) : adopt(self, socket);
    if (problem) {
        on_failed(self, problem);
        return;
    }
    self->link = NULL;
    self->open = true;
    tl_waiter_wake(&self->opening);
}

/* is_open() -> true, or nil and why not */
static int push_state(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    const client *self = luaL_checkudata(L, 1, CLIENT);
    lua_pushboolean(L, true);
    return self->open ? 1 : tl_return_failure(L, self->reason);
}

static int client_is_open(lua_State *L)
{
    return push_state(L, LUA_OK, 0);
}

/* Waits until it has connected, or failed to. */
static int client_open(lua_State *L)
{
    static const tl_link_events events = { .opened = on_opened, .closed = on_failed };
    client *self = luaL_checkudata(L, 1, CLIENT);
    luaL_argcheck(L, !self->link && !self->modbus, 1, "it is in use");
    tl_task_check_can_wait(L);
    self->link = tl_link_open(&self->address, &events, self);
    return tl_task_wait(L, &self->opening, TL_NO_TIMEOUT, push_state);
}

static int client_await_close(lua_State *L)
{
    client *self = luaL_checkudata(L, 1, CLIENT);
    return self->open ? tl_task_wait(L, &self->closing, TL_NO_TIMEOUT, push_state) : 0;
}

static int client_drop(lua_State *L)
{
    drop(luaL_checkudata(L, 1, CLIENT), luaL_checkstring(L, 2));
    return 0;
}

static void work(void *context)
{
    client *self = context;
    tl_modbus_run(self->modbus, &self->request);
}

static void done(void *context)
{
    client *self = context;
    if (!self->open) {
        release(self);
    }
    tl_waiter_wake(&self->replied);
}

static int after_reply(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    const tl_modbus_request *request = &((client *)lua_touserdata(L, 1))->request;
    if (!request->error) {
        lua_createtable(L, request->count, 0);
        for (int i = 0; i < request->count; i++) {
            lua_pushinteger(L, request->values[i]);
            lua_rawseti(L, -2, i + 1);
        }
        return 1;
    }
    if (tl_modbus_exception(request)) {
        lua_pushnil(L);
        lua_pushinteger(L, tl_modbus_exception(request));
        return 2;
    }
    if (request->error == ETIMEDOUT) {
        return tl_return_failure(L, "timeout");
    }
    return tl_return_failure(L, request->error >= MODBUS_ENOBASE ? "protocol" : "offline");
}

/* request(function code, address, count, values to write or nil, seconds)
 * -> values | nil, an exception code or "timeout", "protocol" or "offline" */
static int client_request(lua_State *L)
{
    client *self = luaL_checkudata(L, 1, CLIENT);
    luaL_argcheck(L, self->open && !is_busy(self), 1, "it is closed or busy");
    tl_modbus_request *request = &self->request;
    lua_Integer count = luaL_checkinteger(L, 4);
    luaL_argcheck(L, count >= 1 && count <= MODBUS_MAX_READ_BITS, 4, "out of range");
    request->function = (int)luaL_checkinteger(L, 2);
    request->address = (int)luaL_checkinteger(L, 3);
    request->count = (int)count;
    for (int i = 0; lua_istable(L, 5) && i < count; i++) {
        lua_rawgeti(L, 5, i + 1);
        request->values[i] = (uint16_t)lua_tointeger(L, -1);
        lua_pop(L, 1);
    }
    uint64_t timeout_us = tl_opt_duration(L, 6);
    modbus_set_response_timeout(self->modbus, (uint32_t)(timeout_us / TL_SECOND),
                                (uint32_t)(timeout_us % TL_SECOND));
    tl_task_check_can_wait(L);
    tl_worker_start(self->worker, work, done, self);
    return tl_task_wait(L, &self->replied, TL_NO_TIMEOUT, after_reply);
}

static int client_finalize(lua_State *L)
{
    client *self = lua_touserdata(L, 1);
    drop(self, "closed");
    release(self);
    return 0;
}

/* new({kind = "tcp", name, port}, unit) */
static int new_client(lua_State *L)
{
    client *self = tl_new_object(L, CLIENT, sizeof *self, 0);
    tl_check_address(L, 1, &self->address);
    luaL_argcheck(L, self->address.kind == TL_LINK_TCP, 1, "not TCP");
    self->unit = (int)luaL_checkinteger(L, 2);
    return 1;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg methods[] = {
        { "await_close", client_await_close }, { "drop", client_drop },
        { "is_open", client_is_open },         { "open", client_open },
        { "request", client_request },         { 0 },
    };
    static const luaL_Reg functions[] = { { "new", new_client }, { 0 } };
    tl_define_class(L, CLIENT, methods, client_finalize);
    luaL_newlib(L, functions);
    return 1;
}
