/* Fuzzes a parser that is written in Lua. tests/fuzz/lua/NAME.lua checks each input, and a hook
 * tells libFuzzer which lines it reached. Run it from the project's root. */
#include "base/loop.h"
#include "bindings.h"
#include "reader/trace_file.h"
#include "script/convert.h"
#include "script/loadable.h"
#include "script/modules.h"
#include "script/task.h"
#include "target.h"

#include <lualib.h>
#include <sys/mman.h>
#include <unistd.h>

/* None is embedded: load.lua reads them from stdlib/. */
const tl_lua_module tl_lua_modules[] = { { 0 } };

/* One per pair of lines that ran one after the other. */
__attribute__((section("__libfuzzer_extra_counters"))) static uint8_t counters[1 << 14];
static uint32_t last_place;

static lua_State *state; /* its stack holds `fail` and the target's function */

static void count_line(lua_State *L, lua_Debug *at)
{
    lua_getinfo(L, "S", at);
    /* Not by the address of the file's name, which differs from run to run. */
    uint32_t function = (uint32_t)(at->srclen * 1021 + (size_t)at->lastlinedefined);
    uint32_t place = (function * 1021 + (uint32_t)at->currentline) * 2654435761U >> 16;
    uint8_t *counter = &counters[(place ^ last_place >> 1) % sizeof counters];
    *counter = *counter < UINT8_MAX ? *counter + 1 : *counter;
    last_place = place;
}

/* file_with(bytes) -> the path of a file in memory, which the next call fills anew */
static int file_with(lua_State *L)
{
    static int file = -1;
    tl_bytes bytes = tl_check_bytes(L, 1);
    file = file < 0 ? memfd_create("input", 0) : file;
    REQUIRE(ftruncate(file, 0) == 0);
    REQUIRE(pwrite(file, bytes.data, bytes.size, 0) == (ssize_t)bytes.size);
    lua_pushfstring(L, "/proc/self/fd/%d", file);
    return 1;
}

/* as_traced(bytes) -> how a trace writes them */
static int as_traced(lua_State *L)
{
    tl_buffer text = { 0 };
    tl_trace_add_bytes(&text, tl_check_bytes(L, 1));
    tl_push_bytes(L, tl_buffer_bytes(&text));
    tl_buffer_free(&text);
    return 1;
}

static int open_host(lua_State *L)
{
    static const luaL_Reg functions[] = { { "file_with", file_with },
                                          { "as_traced", as_traced },
                                          { 0 } };
    luaL_newlib(L, functions);
    return 1;
}

static int fail(lua_State *L)
{
    luaL_traceback(L, L, luaL_tolstring(L, 1, NULL), 1);
    fprintf(stderr, "%s\n", lua_tostring(L, -1));
    abort();
}

static void call(lua_State *L, int argument_count, int result_count)
{
    REQUIRE(lua_pcall(L, argument_count, result_count, 1) == LUA_OK);
}

int LLVMFuzzerInitialize(int *count, char ***arguments) // NOLINT(readability-non-const-parameter)
{
    lua_State *L = state = luaL_newstate();
    tl_loop_open(true);
    tl_scheduler_open(L);
    luaL_openlibs(L);
    luaL_getsubtable(L, LUA_REGISTRYINDEX, LUA_PRELOAD_TABLE);
    luaL_setfuncs(L, tl_native_modules, 0);
    lua_pushcfunction(L, open_host);
    lua_setfield(L, -2, "host");
    lua_pushcfunction(L, tl_open_module); /* the one loadable module that is linked in */
    lua_setfield(L, -2, "rfid.core.xlsx");
    lua_settop(L, 0);
    lua_pushcfunction(L, fail);
    REQUIRE(luaL_loadfile(L, "tests/fuzz/load.lua") == LUA_OK);
    lua_pushstring(L, target_name(*count, *arguments));
    call(L, 1, 1);
    lua_sethook(L, count_line, LUA_MASKLINE, 0);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    last_place = 0;
    lua_pushvalue(state, 2);
    tl_push_bytes(state, tl_bytes_of(data, size));
    call(state, 1, 0);
    return 0;
}
