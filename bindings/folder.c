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

#define MATCHES "rfid.core.Matches"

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
        return tl_return_failure(L, strerror(errno));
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

int tl_open_folder(lua_State *L)
{
    static const luaL_Reg functions[] = {
        { "claim", claim },     { "glob", match_paths }, { "private_folder", private_folder },
        { "user_id", user_id }, { "resolve", resolve },  { 0 }
    };
    tl_define_class(L, MATCHES, &(luaL_Reg){ 0 }, matches_finalize);
    luaL_newlib(L, functions);
    return 1;
}
