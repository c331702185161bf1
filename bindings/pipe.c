/* rfid.core.pipe: a pipe to a program, or standard input, with reads and writes that never block.
 * The descriptors stay in blocking mode, since other programs and C modules may share them. */
#include "pipe.h"

#include "bindings.h"

#include "script/task.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define PIPE "rfid.core.Pipe"

enum { READ_BYTES = 64 << 10 };

typedef struct {
    uv_poll_t *poll; /* NULL once it is closed */
    int descriptor;
    bool for_writing;
    tl_waiter waiter;
} pipe_object;

/* Fails for what is always ready, such as a file. */
static bool adopt(pipe_object *self, int descriptor)
{
    int flags = fcntl(descriptor, F_GETFL);
    uv_poll_t *poll = tl_alloc(sizeof *poll);
    if (uv_poll_init(tl_loop(), poll, descriptor) < 0) {
        free(poll);
        return false;
    }
    fcntl(descriptor, F_SETFL, flags); /* libuv has made it non-blocking */
    poll->data = self;
    self->poll = poll;
    self->descriptor = descriptor;
    return true;
}

static pipe_object *check_open(lua_State *L, int index)
{
    pipe_object *self = luaL_checkudata(L, index, PIPE);
    luaL_argcheck(L, self->poll, index, "the pipe is closed");
    return self;
}

int tl_check_pipe(lua_State *L, int index)
{
    return check_open(L, index)->descriptor;
}

static struct pollfd request_for(const pipe_object *self)
{
    return (struct pollfd){ .fd = self->descriptor,
                            .events = self->for_writing ? POLLOUT : POLLIN };
}

static bool is_ready(const pipe_object *self)
{
    struct pollfd request = request_for(self);
    return poll(&request, 1, 0) > 0;
}

/* read() -> what has come, which may be "" | nil at the end | nil, cause, errno */
static int pipe_read(lua_State *L)
{
    static char bytes[READ_BYTES];
    const pipe_object *self = check_open(L, 1);
    errno = EAGAIN;
    ssize_t size = is_ready(self) ? read(self->descriptor, bytes, sizeof bytes) : -1;
    if (size < 0 && errno != EAGAIN && errno != EINTR) {
        return luaL_fileresult(L, false, NULL);
    }
    lua_pushlstring(L, bytes, size < 0 ? 0 : (size_t)size);
    return size == 0 ? 0 : 1;
}

/* write(bytes, written) -> how many of them are written by now | nil, cause, errno */
static int pipe_write(lua_State *L)
{
    const pipe_object *self = check_open(L, 1);
    tl_bytes bytes = tl_check_bytes(L, 2);
    size_t written = (size_t)luaL_checkinteger(L, 3);
    while (written < bytes.size && is_ready(self)) {
        size_t left = bytes.size - written;
        /* A pipe that is ready is sure to take PIPE_BUF bytes. */
        ssize_t size =
            write(self->descriptor, bytes.data + written, left < PIPE_BUF ? left : PIPE_BUF);
        if (size < 0) {
            return luaL_fileresult(L, false, NULL);
        }
        written += (size_t)size;
    }
    lua_pushinteger(L, (lua_Integer)written);
    return 1;
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    uv_poll_stop(poll);
    tl_waiter_wake(&((pipe_object *)poll->data)->waiter);
}

static pipe_object *start_polling(lua_State *L)
{
    pipe_object *self = check_open(L, 1);
    uv_poll_start(self->poll, self->for_writing ? UV_WRITABLE : UV_READABLE, on_ready);
    return self;
}

/* wait(seconds): until it is ready or closed, or the time is up */
static int pipe_wait(lua_State *L)
{
    return tl_task_wait(L, &start_polling(L)->waiter, tl_opt_duration(L, 2), NULL);
}

/* Like `wait` without a limit, and counts as a sleep. */
static int pipe_sleep(lua_State *L)
{
    return tl_task_sleep_until(L, &start_polling(L)->waiter);
}

/* block(seconds): like `wait`, but the loop stands still. A signal may end it early. */
static int pipe_block(lua_State *L)
{
    struct pollfd request = request_for(check_open(L, 1));
    poll(&request, 1, (int)(luaL_checknumber(L, 2) * 1000) + 1);
    return 0;
}

static int pipe_has_waiter(lua_State *L)
{
    lua_pushboolean(L, check_open(L, 1)->waiter.task != NULL);
    return 1;
}

static int close_file(lua_State *L)
{
    const luaL_Stream *stream = lua_touserdata(L, 1);
    return luaL_fileresult(L, fclose(stream->f) == 0, NULL);
}

/* file() -> a Lua file on a copy of the descriptor | nil, cause, errno */
static int pipe_file(lua_State *L)
{
    const pipe_object *self = check_open(L, 1);
    luaL_Stream *stream = tl_new_object(L, LUA_FILEHANDLE, sizeof *stream, 0);
    int copy = fcntl(self->descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    stream->f = copy < 0 ? NULL : fdopen(copy, self->for_writing ? "w" : "r");
    if (!stream->f) {
        int count = luaL_fileresult(L, false, NULL);
        if (copy >= 0) {
            close(copy);
        }
        return count;
    }
    stream->closef = close_file;
    return 1;
}

static int pipe_close(lua_State *L)
{
    pipe_object *self = luaL_checkudata(L, 1, PIPE);
    if (self->poll) {
        tl_handle_free(self->poll);
        if (self->descriptor != STDIN_FILENO) {
            close(self->descriptor);
        }
    }
    self->poll = NULL;
    tl_waiter_wake(&self->waiter);
    return 0;
}

/* pair() -> the end to read, the end to write | nil, cause, errno */
static int pair(lua_State *L)
{
    pipe_object *reading = tl_new_object(L, PIPE, sizeof *reading, 0);
    pipe_object *writing = tl_new_object(L, PIPE, sizeof *writing, 0);
    writing->for_writing = true;
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return luaL_fileresult(L, false, NULL);
    }
    bool can_read = adopt(reading, ends[0]);
    if (can_read && adopt(writing, ends[1])) {
        return 2;
    }
    close(ends[1]);
    if (!can_read) {
        close(ends[0]);
    }
    errno = ENOMEM;
    return luaL_fileresult(L, false, NULL);
}

/* Returns nothing if reading it never blocks. */
static int standard_input(lua_State *L)
{
    return adopt(tl_new_object(L, PIPE, sizeof(pipe_object), 0), STDIN_FILENO) ? 1 : 0;
}

/* Whether to wait rather than block. Virtual time would rush ahead of the other program. */
static int can_wait(lua_State *L)
{
    lua_pushboolean(L, tl_task_can_wait(L) && !tl_time_is_virtual());
    return 1;
}

static int all_results(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    return lua_gettop(L);
}

static int call_diverted(lua_State *L)
{
    int argument_count = lua_gettop(L);
    lua_pushvalue(L, lua_upvalueindex(2));
    if (argument_count > 0) {
        lua_pushvalue(L, 1);
    }
    lua_call(L, argument_count > 0 ? 1 : 0, 1);
    if (!lua_toboolean(L, -1)) {
        lua_pop(L, 1);
        return lua_tocfunction(L, lua_upvalueindex(1))(L);
    }
    lua_insert(L, 1);
    lua_pushvalue(L, lua_upvalueindex(3));
    lua_insert(L, 1);
    lua_callk(L, argument_count + 1, LUA_MULTRET, 0, all_results);
    return lua_gettop(L);
}

/* divert(original, pick, replacement) -> a function
 * If `pick(first argument)` gives a value, it calls `replacement(that, ...)`. Otherwise it is the
 * original, a function of Lua's io library, down to the name and line in its errors. */
static int divert(lua_State *L)
{
    luaL_argcheck(L, lua_iscfunction(L, 1) && !lua_getupvalue(L, 1, 1), 1,
                  "not a plain C function");
    lua_settop(L, 3);
    lua_pushcclosure(L, call_diverted, 3);
    return 1;
}

int tl_open_pipe(lua_State *L)
{
    static const luaL_Reg methods[] = {
        { "block", pipe_block },
        { "close", pipe_close },
        { "file", pipe_file },
        { "has_waiter", pipe_has_waiter },
        { "read", pipe_read },
        { "sleep", pipe_sleep },
        { "wait", pipe_wait },
        { "write", pipe_write },
        { 0 },
    };
    static const luaL_Reg functions[] = {
        { "can_wait", can_wait },
        { "divert", divert },
        { "pair", pair },
        { "standard_input", standard_input },
        { 0 },
    };
    tl_define_class(L, PIPE, methods, pipe_close);
    luaL_newlib(L, functions);
    return 1;
}
