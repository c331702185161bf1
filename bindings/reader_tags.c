#include "reader_tags.h"

#include "script/convert.h"

static void set_hex(lua_State *L, const char *name, tl_bytes bytes)
{
    if (bytes.size) {
        tl_push_hex(L, bytes);
        lua_setfield(L, -2, name);
    }
}

static void set_antenna(lua_State *L, lua_Integer antenna)
{
    tl_set_integer(L, "antenna", antenna);
    lua_getiuservalue(L, 1, TL_READER_ANTENNAS);
    if (lua_rawgeti(L, -1, antenna) != LUA_TNIL) {
        lua_pushvalue(L, -1);
        lua_setfield(L, -4, "antenna_name");
    }
    lua_pop(L, 2);
}

void tl_push_tag(lua_State *L, const tl_sighting *tag)
{
    const tl_read *read = &tag->read;
    lua_createtable(L, 0, read->has_phase ? 16 : 8);
    tl_push_hex(L, read->id);
    lua_setfield(L, -2, "id");
    lua_getiuservalue(L, 1, TL_DEVICE_NAME);
    lua_setfield(L, -2, "reader");
    tl_push_bytes(L, read->point);
    lua_setfield(L, -2, "point");
    lua_pushnumber(L, tag->time);
    lua_setfield(L, -2, "time");
    if (read->antenna) {
        set_antenna(L, read->antenna);
    }
    if (read->has_rssi) {
        lua_pushnumber(L, read->rssi_centi_dbm / 100.0);
        lua_setfield(L, -2, "rssi");
    }
    if (read->has_signal) {
        tl_set_integer(L, "signal", read->signal);
    }
    if (read->has_phase) {
        lua_pushnumber(L, read->phase_micro_degrees / 1e6);
        lua_setfield(L, -2, "phase");
    }
    if (read->channel) {
        tl_set_integer(L, "channel", read->channel);
    }
    if (read->has_pc) {
        tl_set_integer(L, "pc", read->pc);
    }
    if (tag->reads) {
        tl_set_integer(L, "reads", tag->reads);
    }
    if (tag->left_unwatched) {
        lua_pushboolean(L, true);
        lua_setfield(L, -2, "left_unwatched");
    }
    set_hex(L, "tid", read->tid);
    set_hex(L, "xpc", read->xpc);
    if (read->data.size) {
        tl_push_bytes(L, read->data);
        lua_setfield(L, -2, "data");
    }
    if (lua_getiuservalue(L, 1, TL_READER_ANNOTATE) == LUA_TFUNCTION) {
        lua_pushvalue(L, -2);
        lua_call(L, 1, 1);
    }
    lua_pop(L, 1);
}

/* set_annotator(fn): fn(tag) adds a family's own fields to each tag table, and must not wait. */
static int reader_set_annotator(lua_State *L)
{
    return tl_set_reader_value(L, TL_READER_ANNOTATE);
}

static int reader_name_antennas(lua_State *L)
{
    luaL_checktype(L, 2, LUA_TTABLE);
    return tl_set_reader_value(L, TL_READER_ANTENNAS);
}

const luaL_Reg tl_reader_tag_methods[] = { { "name_antennas", reader_name_antennas },
                                           { "set_annotator", reader_set_annotator },
                                           { 0 } };
