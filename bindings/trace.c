/* rfid.core.trace: the file of --trace, the flight recorder, and inspectors for replay and `tagloom
 * decode`. */
#include "bindings.h"

#include "base/loop.h"
#include "protocols/inspector.h"
#include "protocols/registry.h"
#include "reader/recorder.h"
#include "script/convert.h"

#define INSPECTOR "rfid.core.Inspector"
#define PLAYOUT "rfid.core.Playout"

/* Places on the stack during `take`. */
enum { SELF = 1, INPUT, POSITION, HOW, IDS, SWAPS, FRAME, SECRETS };

typedef struct {
    tl_inspector inspector;
    lua_State *L;
    bool explains;
} inspector_object;

/* open(path, heading) -> whether it is recording, or nil and the mistake */
static int open_trace(lua_State *L)
{
    tl_error error;
    if (!tl_trace_open(luaL_checkstring(L, 1), luaL_checkstring(L, 2), &error)) {
        return tl_return_failure(L, error.message);
    }
    lua_pushboolean(L, tl_trace_number() != 0);
    return 1;
}

static int close_trace(lua_State *L)
{
    (void)L;
    tl_trace_close();
    return 0;
}

static int is_open(lua_State *L)
{
    lua_pushboolean(L, tl_trace_number() != 0);
    return 1;
}

/* line(label, event, rest) */
static int write_line(lua_State *L)
{
    tl_trace_line(tl_uptime_us(), luaL_checkstring(L, 1), luaL_checkstring(L, 2),
                  tl_check_bytes(L, 3));
    return 0;
}

/* playout:next() -> some lines of a trace, or nothing at the end */
static int playout_next(lua_State *L)
{
    tl_playout **self = luaL_checkudata(L, 1, PLAYOUT);
    tl_bytes lines;
    if (!*self || !tl_playout_next(*self, &lines)) {
        return 0;
    }
    tl_push_bytes(L, lines);
    return 1;
}

static int playout_free(lua_State *L)
{
    tl_playout **self = luaL_checkudata(L, 1, PLAYOUT);
    if (*self) {
        tl_playout_free(*self);
        *self = NULL;
    }
    return 0;
}

/* recorded() -> what the flight recorder holds now */
static int recorded(lua_State *L)
{
    tl_playout **self = tl_new_object(L, PLAYOUT, sizeof(tl_playout *), 0);
    *self = tl_playout_new();
    return 1;
}

static void swap(tl_inspector *inspector, uint8_t *secret, size_t size)
{
    lua_State *L = TL_CONTAINER(inspector, inspector_object, inspector)->L;
    tl_push_bytes(L, tl_bytes_of(secret, size));
    lua_pushvalue(L, -1);
    lua_rawseti(L, SECRETS, (lua_Integer)lua_rawlen(L, SECRETS) + 1);
    if (lua_isboolean(L, SWAPS)) {
        memset(secret, 0, size);
    } else if (lua_istable(L, SWAPS) && lua_rawget(L, SWAPS) == LUA_TSTRING &&
               lua_rawlen(L, -1) == size) {
        memcpy(secret, lua_tostring(L, -1), size);
    }
    lua_pop(L, 1);
}

static uint32_t renumber(tl_inspector *inspector, uint32_t id)
{
    lua_State *L = TL_CONTAINER(inspector, inspector_object, inspector)->L;
    lua_pushinteger(L, id);
    lua_setfield(L, FRAME, "id");
    return lua_isinteger(L, IDS) ? (uint32_t)lua_tointeger(L, IDS) : id;
}

/* As a list of {name, kind, value}, since their order counts and a name may come twice. */
static void push_fields(lua_State *L, const tl_value *parent)
{
    lua_Integer count = 0;
    luaL_checkstack(L, 4, NULL);
    lua_newtable(L);
    TL_EACH_ITEM (field, parent) {
        lua_createtable(L, 0, 3);
        tl_set_text(L, "name", field->name);
        tl_set_text(L, "kind",
                    field->kind == TL_DATA  ? "data"
                    : field->kind == TL_HEX ? "hex"
                                            : NULL);
        if (field->kind == TL_RECORD || field->kind == TL_LIST) {
            push_fields(L, field);
        } else {
            tl_push_value(L, field);
        }
        lua_setfield(L, -2, "value");
        lua_rawseti(L, -2, ++count);
    }
}

static bool flag(lua_State *L, const char *name)
{
    lua_getfield(L, HOW, name);
    bool set = lua_toboolean(L, -1);
    lua_pop(L, 1);
    return set;
}

/* take(bytes, position, how) -> a frame, or nothing if it needs more. See rfid.trace.Inspector. */
static int inspector_take(lua_State *L)
{
    static const char *const kinds[] = { "damage", "command", "reply", "other", "continuation" };
    inspector_object *self = luaL_checkudata(L, SELF, INSPECTOR);
    tl_inspector *inspector = &self->inspector;
    tl_bytes input =
        tl_bytes_after(tl_check_bytes(L, INPUT), (size_t)luaL_checkinteger(L, POSITION) - 1);
    luaL_checktype(L, HOW, LUA_TTABLE);
    lua_settop(L, HOW);
    lua_getfield(L, HOW, "id");
    lua_getfield(L, HOW, "swaps");
    lua_newtable(L);
    lua_newtable(L);
    self->L = L;
    inspector->received = flag(L, "received");
    inspector->stalled = flag(L, "stalled");
    size_t size = input.size && inspector->state ? tl_inspector_take(inspector, input) : 0;
    if (size == 0) {
        return 0;
    }
    lua_setfield(L, FRAME, "secrets");
    tl_set_integer(L, "size", (lua_Integer)size);
    tl_set_text(L, "kind", kinds[inspector->kind]);
    tl_set_text(L, "name", inspector->name);
    lua_pushboolean(L, inspector->routine);
    lua_setfield(L, FRAME, "routine");
    tl_push_bytes(L, tl_buffer_bytes(&inspector->copy));
    lua_setfield(L, FRAME, "bytes");
    if (self->explains) {
        push_fields(L, inspector->fields);
        lua_setfield(L, FRAME, "fields");
    }
    return 1;
}

static int inspector_free(lua_State *L)
{
    tl_inspector_free(&((inspector_object *)lua_touserdata(L, 1))->inspector);
    return 0;
}

/* tune(facts): does nothing for a family whose inspection needs none. */
static int inspector_tune(lua_State *L)
{
    const tl_inspector *self = &((inspector_object *)luaL_checkudata(L, 1, INSPECTOR))->inspector;
    if (self->state && self->protocol->inspection->tune) {
        self->protocol->inspection->tune(self->state, tl_to_value(L, 2));
    }
    return 0;
}

/* inspector(family, explains) */
static int new_inspector(lua_State *L)
{
    const tl_protocol *protocol = tl_protocol_find(luaL_checkstring(L, 1));
    bool explains = lua_toboolean(L, 2);
    luaL_argcheck(L, protocol != NULL, 1, "unknown family");
    inspector_object *self = tl_new_object(L, INSPECTOR, sizeof *self, 0);
    tl_inspector_init(&self->inspector, protocol);
    self->inspector.swap = swap;
    self->inspector.renumber = renumber;
    self->explains = explains;
    return 1;
}

/* protocols() -> the names that `inspector` takes */
static int list_protocols(lua_State *L)
{
    lua_newtable(L);
    for (size_t i = 0; tl_any_protocol_at(i); i++) {
        lua_pushstring(L, tl_any_protocol_at(i)->name);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

int tl_open_trace(lua_State *L)
{
    static const luaL_Reg methods[] = { { "take", inspector_take },
                                        { "tune", inspector_tune },
                                        { 0 } };
    static const luaL_Reg functions[] = { { "close", close_trace }, { "inspector", new_inspector },
                                          { "is_open", is_open },   { "line", write_line },
                                          { "open", open_trace },   { "protocols", list_protocols },
                                          { "recorded", recorded }, { 0 } };
    static const luaL_Reg playout_methods[] = { { "close", playout_free },
                                                { "next", playout_next },
                                                { 0 } };
    tl_define_class(L, PLAYOUT, playout_methods, playout_free);
    tl_define_class(L, INSPECTOR, methods, inspector_free);
    luaL_newlib(L, functions);
    tl_set_text(L, "version", TAGLOOM_VERSION);
    return 1;
}
