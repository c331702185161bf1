/* rfid.core.folder: what Lua's own library cannot do with folders. */
#include "bindings.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static bool make_with_parents(const char *path)
{
    char part[PATH_MAX];
    for (size_t length = 1; length < sizeof part; length++) {
        if (path[length] == '/' || !path[length]) {
            snprintf(part, sizeof part, "%.*s", (int)length, path);
            if (access(part, F_OK) != 0 && mkdir(part, 0750) != 0 && errno != EEXIST) {
                return false;
            }
        }
        if (!path[length]) {
            return true;
        }
    }
    errno = ENAMETOOLONG;
    return false;
}

/* claim(path) -> true | nil, cause. Makes the folder, and locks it until the process ends. */
static int claim(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    errno = ENOENT;
    int folder = *path && make_with_parents(path) ? open(path, O_DIRECTORY | O_CLOEXEC) : -1;
    if (folder >= 0 && flock(folder, LOCK_EX | LOCK_NB) == 0) {
        lua_pushboolean(L, true);
        return 1;
    }
    int cause = errno;
    if (folder >= 0) {
        close(folder);
    }
    return tl_return_failure(L, cause == EWOULDBLOCK ? "another tagloom uses it" : strerror(cause));
}

/* resolve(path) -> its absolute form without symbolic links, or nil */
static int resolve(lua_State *L)
{
    char resolved[PATH_MAX];
    lua_pushstring(L, realpath(luaL_checkstring(L, 1), resolved));
    return 1;
}

/* matching(pattern) -> paths */
static int matching(lua_State *L)
{
    static glob_t found; /* not on the stack, since pushing can raise */
    globfree(&found);
    found = (glob_t){ 0 };
    glob(luaL_checkstring(L, 1), 0, NULL, &found);
    lua_newtable(L);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        lua_pushstring(L, found.gl_pathv[i]);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

int tl_open_folder(lua_State *L)
{
    static const luaL_Reg functions[] = {
        { "claim", claim }, { "matching", matching }, { "resolve", resolve }, { 0 }
    };
    luaL_newlib(L, functions);
    return 1;
}
