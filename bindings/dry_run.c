/* rfid.core.dry_run: what `check` and `test` need to run a script in a process of its own, whose
 * files are in memory. */
#include "bindings.h"

#include "base/loop.h"
#include "script/modules.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { CHILD_FILES = 3 }; /* standard output, standard error, and descriptor 3 */

static int close_stream(lua_State *L)
{
    const luaL_Stream *stream = lua_touserdata(L, 1);
    return luaL_fileresult(L, fclose(stream->f) == 0, NULL);
}

/* memory_file() -> a Lua file, and a path that opens it again for as long as that is open */
static int memory_file(lua_State *L)
{
    luaL_Stream *stream = tl_new_object(L, LUA_FILEHANDLE, sizeof *stream, 0);
    int descriptor = memfd_create("tagloom", MFD_CLOEXEC);
    /* Appending, since several writers may have it open. */
    stream->f = descriptor < 0 ? NULL : fdopen(descriptor, "a+");
    if (!stream->f) {
        return luaL_error(L, "cannot make a file in memory: %s", strerror(errno));
    }
    stream->closef = close_stream;
    lua_pushfstring(L, "/proc/self/fd/%d", descriptor);
    return 2;
}

/* start(words, output, log, records) -> the id of a new process of this program, or nil and why */
static int start(lua_State *L)
{
    char **words = tl_check_words(L, 1);
    int descriptors[CHILD_FILES];
    for (int i = 0; i < CHILD_FILES; i++) {
        descriptors[i] = fileno(((luaL_Stream *)luaL_checkudata(L, 2 + i, LUA_FILEHANDLE))->f);
    }

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    for (int i = 0; i < CHILD_FILES; i++) {
        posix_spawn_file_actions_adddup2(&actions, descriptors[i], STDOUT_FILENO + i);
    }
    pid_t id = 0;
    int problem = posix_spawn(&id, "/proc/self/exe", &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (problem) {
        return tl_return_failure(L, strerror(problem));
    }
    lua_pushinteger(L, id);
    return 1;
}

/* poll(id) -> nothing while it runs; then its status, and the signal that killed it if one did */
static int poll_child(lua_State *L)
{
    int status = 0;
    if (waitpid((pid_t)luaL_checkinteger(L, 1), &status, WNOHANG) == 0) {
        return 0;
    }
    lua_pushinteger(L, WEXITSTATUS(status));
    lua_pushinteger(L, WTERMSIG(status));
    return WIFSIGNALED(status) ? 2 : 1;
}

/* confine(seconds, file_bytes): this process is killed past either limit, and with its parent */
static int confine(lua_State *L)
{
    rlim_t bytes = (rlim_t)luaL_checkinteger(L, 2);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){ bytes, bytes });
    setrlimit(RLIMIT_CORE, &(struct rlimit){ 0, 0 });
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGALRM, SIG_DFL);
    signal(SIGXFSZ, SIG_DFL);
    alarm((unsigned)luaL_checkinteger(L, 1));
    return 0;
}

/* set_clock(unix_seconds): also makes local time UTC */
static int set_clock(lua_State *L)
{
    tl_set_virtual_unix_time(luaL_checknumber(L, 1));
    setenv("TZ", "UTC0", 1);
    tzset();
    return 0;
}

/* Whether a path is a device, a pipe or a socket. */
static int is_special(lua_State *L)
{
    struct stat status;
    lua_pushboolean(L, stat(luaL_checkstring(L, 1), &status) == 0 && !S_ISREG(status.st_mode) &&
                           !S_ISDIR(status.st_mode));
    return 1;
}

static int working_folder(lua_State *L)
{
    char path[PATH_MAX];
    lua_pushstring(L, getcwd(path, sizeof path) ? path : "");
    return 1;
}

/* The names of the Lua modules that the binary carries. */
static int modules(lua_State *L)
{
    lua_newtable(L);
    for (lua_Integer i = 0; tl_lua_modules[i].name; i++) {
        lua_pushstring(L, tl_lua_modules[i].name);
        lua_rawseti(L, -2, i + 1);
    }
    return 1;
}

int tl_open_dry_run(lua_State *L)
{
    static const luaL_Reg functions[] = {
        { "confine", confine },
        { "is_special", is_special },
        { "memory_file", memory_file },
        { "modules", modules },
        { "poll", poll_child },
        { "set_clock", set_clock },
        { "start", start },
        { "working_folder", working_folder },
        { 0 },
    };
    luaL_newlib(L, functions);
    tl_set_integer(L, "SIGALRM", SIGALRM);
    tl_set_integer(L, "SIGXFSZ", SIGXFSZ);
    return 1;
}
