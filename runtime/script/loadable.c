#include "script/loadable.h"

#include "base/memory.h"

#include <dlfcn.h>
#include <lauxlib.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>
#include <uv.h>

#define PREFIX "rfid.core."

/* From the executable's folder: in a build folder, and in an installed tree. */
static const char *const folders[] = { "modules", TAGLOOM_INSTALLED_MODULES };

static int push_opener(lua_State *L, const char *module, const char *path)
{
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    void *opener = library ? dlsym(library, "tl_open_module") : NULL;
    if (!opener) {
        return luaL_error(L,
                          "cannot load the module %s: %s (install the library that it needs, or "
                          "reinstall Tagloom)",
                          module, dlerror());
    }
    lua_pushcfunction(L, (lua_CFunction)opener);
    return 1;
}

int tl_search_loadable(lua_State *L)
{
    const char *module = luaL_checkstring(L, 1);
    if (strncmp(module, PREFIX, strlen(PREFIX)) != 0) {
        return 0;
    }
    const char *name = module + strlen(PREFIX);
    if (name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")]) {
        return luaL_error(L, "there is no module %s", module);
    }
    char home[PATH_MAX];
    size_t size = sizeof home;
    if (uv_exepath(home, &size) < 0) {
        return luaL_error(L, "cannot load the module %s: /proc is not mounted", module);
    }
    *strrchr(home, '/') = '\0';
    for (size_t i = 0; i < TL_COUNT(folders); i++) {
        const char *path = lua_pushfstring(L, "%s/%s/%s.so", home, folders[i], name);
        if (access(path, F_OK) == 0) {
            return push_opener(L, module, path);
        }
    }
    return luaL_error(L,
                      "the module %s is not installed: there is no %s or %s (it is built only if "
                      "its library's development files are there)",
                      module, lua_tostring(L, -2), lua_tostring(L, -1));
}
