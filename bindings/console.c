/* rfid.core.console: what the console needs of the system, apart from line editing. */
#include "bindings.h"

#include "script/task.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define INPUT "rfid.core.Input"
#define MATCHES "rfid.core.Matches"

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
    /* libuv has made it non-blocking, and with it a terminal's output and the shell's input. */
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

static int user_id(lua_State *L)
{
    lua_pushinteger(L, geteuid());
    return 1;
}

/* private_folder(path, create): whether it is this user's, and closed to all others */
static int private_folder(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    struct stat folder;
    if ((lua_toboolean(L, 2) && mkdir(path, 0700) < 0 && errno != EEXIST) ||
        lstat(path, &folder) < 0) {
        return tl_return_failure(L, uv_strerror(-errno));
    }
    if (!S_ISDIR(folder.st_mode) || folder.st_uid != geteuid() || (folder.st_mode & 0077)) {
        return tl_return_failure(L, "it is not a folder that only this user can open");
    }
    lua_pushboolean(L, true);
    return 1;
}

static int matches_finalize(lua_State *L)
{
    globfree(lua_touserdata(L, 1));
    return 0;
}

/* glob(pattern) -> paths, in order */
static int match_paths(lua_State *L)
{
    const char *pattern = luaL_checkstring(L, 1);
    glob_t *matches = tl_new_object(L, MATCHES, sizeof *matches, 0);
    glob(pattern, 0, NULL, matches);
    lua_newtable(L);
    for (size_t i = 0; i < matches->gl_pathc; i++) {
        lua_pushstring(L, matches->gl_pathv[i]);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

int tl_open_console(lua_State *L)
{
    static const luaL_Reg input_methods[] = { { "read", input_read }, { 0 } };
    static const luaL_Reg functions[] = {
        { "glob", match_paths },
        { "is_terminal", is_terminal },
        { "private_folder", private_folder },
        { "standard_input", standard_input },
        { "user_id", user_id },
        { 0 },
    };
    tl_define_class(L, INPUT, input_methods, input_finalize);
    tl_define_class(L, MATCHES, &(luaL_Reg){ 0 }, matches_finalize);
    luaL_newlib(L, functions);
    return 1;
}
