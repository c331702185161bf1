#include "bindings.h"

#include "script/modules.h"
#include "script/task.h"

/* clang-format off */
const luaL_Reg tl_native_modules[] = {
    { "rfid.core.activity", tl_open_activity },
    { "rfid.core.checksum", tl_open_checksum },
    { "rfid.core.console", tl_open_console },
    { "rfid.core.device", tl_open_device },
    { "rfid.core.dry_run", tl_open_dry_run },
    { "rfid.core.folder", tl_open_folder },
    { "rfid.core.link", tl_open_link },
    { "rfid.core.log", tl_open_log },
    { "rfid.core.pipe", tl_open_pipe },
    { "rfid.core.process", tl_open_process },
    { "rfid.core.program", tl_open_program },
    { "rfid.core.reader", tl_open_reader },
    { "rfid.core.service", tl_open_service },
    { "rfid.core.task", tl_open_task },
    { "rfid.core.text", tl_open_text },
    { "rfid.core.trace", tl_open_trace },
    { 0 },
};
/* clang-format on */

void tl_define_class(lua_State *L, const char *name, const luaL_Reg *methods,
                     lua_CFunction finalize)
{
    luaL_newmetatable(L, name);
    lua_newtable(L);
    luaL_setfuncs(L, methods, 0);
    lua_setfield(L, -2, "__index");
    if (finalize) {
        lua_pushcfunction(L, finalize);
        lua_setfield(L, -2, "__gc");
    }
    lua_pop(L, 1);
}

void *tl_new_object(lua_State *L, const char *class_name, size_t size, int user_values)
{
    void *object = memset(lua_newuserdatauv(L, size, user_values), 0, size);
    luaL_setmetatable(L, class_name);
    return object;
}

tl_bytes tl_check_bytes(lua_State *L, int index)
{
    size_t size = 0;
    const char *data = luaL_checklstring(L, index, &size);
    return tl_bytes_of(data, size);
}

char **tl_check_words(lua_State *L, int index)
{
    size_t count = (size_t)luaL_len(L, index);
    char **words = lua_newuserdatauv(L, (count + 1) * sizeof *words, 0);
    for (size_t i = 0; i < count; i++) {
        lua_rawgeti(L, index, (lua_Integer)i + 1);
        luaL_checktype(L, -1, LUA_TSTRING);
        words[i] = (char *)lua_tostring(L, -1); /* the list keeps it alive */
        lua_pop(L, 1);
    }
    words[count] = NULL;
    return words;
}

uint64_t tl_opt_duration(lua_State *L, int index)
{
    static const double forever_seconds = 1e12;
    double seconds = luaL_optnumber(L, index, forever_seconds);
    if (seconds >= forever_seconds) {
        return TL_NO_TIMEOUT;
    }
    /* Rounded up, so that whoever waits for a moment does not wake just before it. */
    return seconds > 0 ? (uint64_t)(seconds * TL_SECOND) + 1 : 0;
}

static int integer_field(lua_State *L, int table, const char *name)
{
    lua_getfield(L, table, name);
    int value = (int)lua_tointeger(L, -1);
    lua_pop(L, 1);
    return value;
}

/* The first choice is the default. */
static int choice_field(lua_State *L, int table, const char *name, const char *const *choices)
{
    lua_getfield(L, table, name);
    int choice = luaL_checkoption(L, -1, choices[0], choices);
    lua_pop(L, 1);
    return choice;
}

static tl_pin pin_field(lua_State *L, int table, const char *name)
{
    bool given = lua_getfield(L, table, name) != LUA_TNIL;
    tl_pin pin = !given ? TL_PIN_DEFAULT : lua_toboolean(L, -1) ? TL_PIN_ON : TL_PIN_OFF;
    lua_pop(L, 1);
    return pin;
}

void tl_check_address(lua_State *L, int index, tl_address *address)
{
    static const char *const kinds[] = { "tcp", "serial", "memory", "local", "keyboard", NULL };
    static const char *const layouts[] = { "us", "de", NULL };
    static const char *const parities[] = { "none", "odd", "even", NULL };
    static const char *const flows[] = { "none", "rts_cts", "xon_xoff", NULL };
    luaL_checktype(L, index, LUA_TTABLE);
    *address = (tl_address){
        .kind = (tl_link_kind)choice_field(L, index, "kind", kinds),
        .port = integer_field(L, index, "port"),
        .layout = (tl_layout)choice_field(L, index, "layout", layouts),
        .line = { .baud = integer_field(L, index, "baud"),
                  .data_bits = integer_field(L, index, "data_bits"),
                  .stop_bits = integer_field(L, index, "stop_bits"),
                  .parity = (tl_parity)choice_field(L, index, "parity", parities),
                  .flow_control = (tl_flow_control)choice_field(L, index, "flow_control", flows),
                  .rts = pin_field(L, index, "rts"),
                  .dtr = pin_field(L, index, "dtr") },
    };
    if (lua_getfield(L, index, "name") != LUA_TNIL) {
        tl_bytes name = tl_check_bytes(L, -1);
        luaL_argcheck(L, name.size < sizeof address->name, index, "the address is too long");
        tl_bytes_copy(address->name, name);
    }
    lua_pop(L, 1);
}

void tl_set_integer(lua_State *L, const char *name, lua_Integer integer)
{
    lua_pushinteger(L, integer);
    lua_setfield(L, -2, name);
}

void tl_set_text(lua_State *L, const char *name, const char *text)
{
    lua_pushstring(L, text);
    lua_setfield(L, -2, name);
}

int tl_return_failure(lua_State *L, const char *message)
{
    lua_pushnil(L);
    lua_pushstring(L, message);
    return 2;
}
