/* rfid.core.httpd: an HTTP server whose requests one task takes, and any task answers. */
#include "bindings.h"
#include "server.h"

#include "script/convert.h"
#include "script/loadable.h"
#include "script/task.h"

#define SERVER "rfid.core.Httpd"

typedef struct {
    tl_httpd *server;
    tl_waiter waiter;
} server_object;

static void on_asked(void *owner)
{
    tl_waiter_wake(&((server_object *)owner)->waiter);
}

/* server:next() -> the oldest request that has not been taken, once there is one */
static int next_request(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    server_object *self = luaL_checkudata(L, 1, SERVER);
    const tl_value *request = tl_httpd_take(self->server);
    if (!request) {
        return tl_task_wait(L, &self->waiter, TL_NO_TIMEOUT, next_request);
    }
    tl_push_value(L, request);
    return 1;
}

static int server_next(lua_State *L)
{
    return next_request(L, LUA_OK, 0);
}

/* server:read_body(number) */
static int server_read_body(lua_State *L)
{
    server_object *self = luaL_checkudata(L, 1, SERVER);
    bool was_taken = tl_httpd_read_body(self->server, luaL_checkinteger(L, 2));
    luaL_argcheck(L, was_taken, 2, "no such request waits");
    return 0;
}

/* server:answer(number, status, headers, body) */
static int server_answer(lua_State *L)
{
    server_object *self = luaL_checkudata(L, 1, SERVER);
    int64_t number = luaL_checkinteger(L, 2);
    unsigned status = (unsigned)luaL_checkinteger(L, 3);
    luaL_checktype(L, 4, LUA_TTABLE);
    tl_bytes body = tl_check_bytes(L, 5);
    bool was_taken = tl_httpd_answer(self->server, number, status, tl_to_value(L, 4), body);
    luaL_argcheck(L, was_taken, 2, "no such request waits");
    return 0;
}

static int server_finalize(lua_State *L)
{
    server_object *self = lua_touserdata(L, 1);
    if (self->server) {
        tl_httpd_close(self->server);
    }
    return 0;
}

/* listen(address [, certificate, key]) -> server, port | nil, cause */
static int listen_at(lua_State *L)
{
    tl_address address;
    tl_error error;
    tl_check_address(L, 1, &address);
    lua_settop(L, 3);
    tl_httpd_tls tls = { luaL_optstring(L, 2, NULL), luaL_optstring(L, 3, NULL) };
    server_object *self = tl_new_object(L, SERVER, sizeof *self, 2);
    for (int kept = 1; kept <= 2; kept++) {
        lua_pushvalue(L, 1 + kept);
        lua_setiuservalue(L, -2, kept);
    }
    self->server = tl_httpd_open(&address, tls.certificate ? &tls : NULL, on_asked, self, &error);
    if (!self->server) {
        return tl_return_failure(L, error.message);
    }
    lua_pushinteger(L, address.port);
    return 2;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg methods[] = { { "answer", server_answer },
                                        { "next", server_next },
                                        { "read_body", server_read_body },
                                        { 0 } };
    static const luaL_Reg functions[] = { { "listen", listen_at }, { 0 } };
    tl_define_class(L, SERVER, methods, server_finalize);
    luaL_newlib(L, functions);
    return 1;
}
