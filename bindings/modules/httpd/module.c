/* rfid.core.httpd: an HTTP server whose requests one task answers, in order. */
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

/* server:next() -> the oldest request that has no answer, once there is one */
static int next_request(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    server_object *self = luaL_checkudata(L, 1, SERVER);
    const tl_httpd_request *request = tl_httpd_next(self->server);
    if (!request) {
        return tl_task_wait(L, &self->waiter, TL_NO_TIMEOUT, next_request);
    }
    lua_newtable(L);
    tl_set_text(L, "method", request->method);
    tl_set_text(L, "path", request->path);
    tl_set_text(L, "host", request->host);
    tl_set_text(L, "authorization", request->authorization);
    return 1;
}

static int server_next(lua_State *L)
{
    return next_request(L, LUA_OK, 0);
}

/* server:answer(status, headers, body) */
static int server_answer(lua_State *L)
{
    server_object *self = luaL_checkudata(L, 1, SERVER);
    luaL_argcheck(L, tl_httpd_next(self->server) != NULL, 1, "no request waits");
    luaL_checktype(L, 3, LUA_TTABLE);
    unsigned status = (unsigned)luaL_checkinteger(L, 2);
    tl_bytes body = tl_check_bytes(L, 4);
    tl_httpd_answer(self->server, status, tl_to_value(L, 3), body);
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

/* listen(address) -> server, port | nil, cause */
static int listen_at(lua_State *L)
{
    tl_address address;
    tl_error error;
    tl_check_address(L, 1, &address);
    server_object *self = tl_new_object(L, SERVER, sizeof *self, 0);
    self->server = tl_httpd_open(&address, on_asked, self, &error);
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
                                        { 0 } };
    static const luaL_Reg functions[] = { { "listen", listen_at }, { 0 } };
    tl_define_class(L, SERVER, methods, server_finalize);
    luaL_newlib(L, functions);
    return 1;
}
