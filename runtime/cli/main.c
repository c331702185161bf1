/* The runtime needs its limits, its clock and its output before it makes its Lua state. So the
 * command line is first checked by tagloom.cli, in a plain state that is closed again. */
#include "base/log.h"
#include "protocols/registry.h"
#include "script/engine.h"

#include <lauxlib.h>
#include <lualib.h>
#include <stdio.h>
#include <unistd.h>

typedef struct {
    char **words;     /* without the program's name */
    char command[32]; /* empty if there is nothing to run: after help, or wrong usage */
    int status;       /* in that case */
    tl_engine_settings settings;
} command_line;

/* Pushes a tagloom.Program. */
static void push_program(lua_State *L)
{
    lua_newtable(L);
    lua_pushliteral(L, TAGLOOM_VERSION);
    lua_setfield(L, -2, "version");
    lua_pushboolean(L, isatty(STDIN_FILENO) && isatty(STDOUT_FILENO));
    lua_setfield(L, -2, "on_terminal");
    lua_newtable(L);
    for (size_t i = 0; tl_protocol_at(i); i++) {
        lua_pushstring(L, tl_protocol_at(i)->name);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    lua_setfield(L, -2, "families");
}

/* Pushes a field of the table at index 1, and returns the field's index. */
static int field(lua_State *L, const char *name)
{
    lua_getfield(L, 1, name);
    return lua_gettop(L);
}

/* Takes over the tagloom.Settings at index 1. */
static void take_settings(lua_State *L, command_line *line)
{
    snprintf(line->command, sizeof line->command, "%s", luaL_checkstring(L, field(L, "command")));
    line->settings.compute_limit_seconds = lua_tonumber(L, field(L, "compute_limit_seconds"));
    line->settings.memory_limit_bytes = (size_t)lua_tonumber(L, field(L, "memory_limit_mib")) << 20;
    line->settings.virtual_time = lua_toboolean(L, field(L, "virtual_time"));
    line->settings.spools_output = lua_toboolean(L, field(L, "spools_output"));
    int level = luaL_checkoption(L, field(L, "log_level"), NULL, tl_log_level_names);
    int format = luaL_checkoption(L, field(L, "log_format"), NULL, tl_log_format_names);
    tl_log_configure((tl_log_level)level, (tl_log_format)format);
}

static int check_command_line(lua_State *L)
{
    command_line *line = lua_touserdata(L, 1);
    lua_settop(L, 0);
    luaL_openlibs(L);
    tl_engine_add_searcher(L);
    lua_getglobal(L, "require");
    lua_pushliteral(L, "tagloom.cli");
    lua_call(L, 1, 1);
    tl_engine_push_words(L, line->words);
    push_program(L);
    lua_call(L, 2, 1);
    if (lua_istable(L, 1)) {
        take_settings(L, line);
    } else {
        line->status = (int)lua_tointeger(L, 1);
    }
    return 0;
}

int main(int count, char **words)
{
    command_line line = { .words = words + (count > 0) };
    lua_State *L = luaL_newstate();
    if (!L) {
        tl_log(TL_ERROR, "cannot start: not enough memory");
        return 1;
    }
    lua_pushcfunction(L, check_command_line);
    lua_pushlightuserdata(L, &line);
    if (lua_pcall(L, 1, 0, 0) != LUA_OK) {
        tl_log(TL_ERROR, "cannot start: %s", lua_tostring(L, -1));
        line = (command_line){ .status = 1 };
    }
    lua_close(L);
    if (!line.command[0]) {
        return line.status;
    }
    return tl_engine_run(&line.settings, line.command, line.words + (count > 1));
}
