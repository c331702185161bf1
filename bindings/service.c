/* rfid.core.service: datagrams to the service manager, as sd_notify(3) describes them. */
#include "bindings.h"

#include <errno.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define MANAGER "rfid.core.Manager"

typedef struct {
    int socket;
    struct sockaddr_un address;
    socklen_t address_size;
} manager_object;

/* send(message) -> true | nil, cause. A full queue fails rather than waits. */
static int manager_send(lua_State *L)
{
    const manager_object *self = luaL_checkudata(L, 1, MANAGER);
    tl_bytes message = tl_check_bytes(L, 2);
    if (sendto(self->socket, message.data, message.size, 0, (const struct sockaddr *)&self->address,
               self->address_size) < 0) {
        return tl_return_failure(L, strerror(errno));
    }
    lua_pushboolean(L, true);
    return 1;
}

static int manager_finalize(lua_State *L)
{
    const manager_object *self = lua_touserdata(L, 1);
    if (self->socket >= 0) {
        close(self->socket);
    }
    return 0;
}

/* manager(name) -> manager | nil, cause. The name is a path, or "@" and an abstract name. */
static int manager(lua_State *L)
{
    tl_bytes name = tl_check_bytes(L, 1);
    manager_object *self = tl_new_object(L, MANAGER, sizeof *self, 0);
    self->socket = -1;
    if (name.size < 2 || name.size >= sizeof self->address.sun_path ||
        (name.data[0] != '/' && name.data[0] != '@')) {
        return tl_return_failure(L, "it is not the name of a Unix socket");
    }
    self->address.sun_family = AF_UNIX;
    tl_bytes_copy(self->address.sun_path, name);
    if (name.data[0] == '@') {
        self->address.sun_path[0] = '\0';
    }
    self->address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + name.size);
    self->socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    return self->socket < 0 ? tl_return_failure(L, strerror(errno)) : 1;
}

/* take_variable(name) -> its value, which no child process will see. Only safe before there is a
 * second thread. */
static int take_variable(lua_State *L)
{
    const char *name = luaL_checkstring(L, 1);
    lua_pushstring(L, getenv(name));
    unsetenv(name);
    return 1;
}

static int process_id(lua_State *L)
{
    lua_pushinteger(L, getpid());
    return 1;
}

int tl_open_service(lua_State *L)
{
    static const luaL_Reg manager_methods[] = { { "send", manager_send }, { 0 } };
    static const luaL_Reg functions[] = { { "manager", manager },
                                          { "process_id", process_id },
                                          { "take_variable", take_variable },
                                          { 0 } };
    tl_define_class(L, MANAGER, manager_methods, manager_finalize);
    luaL_newlib(L, functions);
    return 1;
}
