/* rfid.core.console: what the console needs of the system, apart from line editing. */
#include "bindings.h"

#include "script/task.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define INPUT "rfid.core.Input"

typedef struct {
    uv_poll_t *poll; /* NULL for a file, which is always ready */
    tl_waiter waiter;
} input_object;

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    uv_poll_stop(poll);
    tl_waiter_wake(&((input_object *)poll->data)->waiter);
}

static int after_readable(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    char bytes[4096];
    ssize_t size = read(STDIN_FILENO, bytes, sizeof bytes);
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR)) {
        return 0;
    }
    lua_pushlstring(L, bytes, size < 0 ? 0 : (size_t)size);
    return 1;
}

/* Waits for bytes, and returns nothing at their end. */
static int input_read(lua_State *L)
{
    input_object *self = luaL_checkudata(L, 1, INPUT);
    if (self->poll) {
        uv_poll_start(self->poll, UV_READABLE, on_readable);
    }
    return tl_task_wait(L, &self->waiter, self->poll ? TL_NO_TIMEOUT : 0, after_readable);
}

static int input_finalize(lua_State *L)
{
    input_object *self = lua_touserdata(L, 1);
    if (self->poll) {
        tl_handle_free(self->poll);
    }
    return 0;
}

static int standard_input(lua_State *L)
{
    input_object *self = tl_new_object(L, INPUT, sizeof *self, 0);
    int flags = fcntl(STDIN_FILENO, F_GETFL);
    uv_poll_t *poll = tl_alloc(sizeof *poll);
    if (uv_poll_init(tl_loop(), poll, STDIN_FILENO) < 0) {
        free(poll);
        return 1;
    }
    /* libuv has made standard input non-blocking. On a terminal that also affects the output, and
     * the shell's input. */
    fcntl(STDIN_FILENO, F_SETFL, flags);
    poll->data = self;
    self->poll = poll;
    return 1;
}

static int is_terminal(lua_State *L)
{
    lua_pushboolean(L, isatty((int)luaL_checkinteger(L, 1)));
    return 1;
}

int tl_open_console(lua_State *L)
{
    static const luaL_Reg input_methods[] = { { "read", input_read }, { 0 } };
    static const luaL_Reg functions[] = {
        { "is_terminal", is_terminal },
        { "standard_input", standard_input },
        { 0 },
    };
    tl_define_class(L, INPUT, input_methods, input_finalize);
    luaL_newlib(L, functions);
    return 1;
}
