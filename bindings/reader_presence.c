#include "reader_presence.h"

#include "base/limits.h"
#include "base/text.h"
#include "reader/zones.h"
#include "reader_tags.h"
#include "script/convert.h"

#include <math.h>

static int32_t threshold(lua_State *L, int index, double scale)
{
    return lua_isnoneornil(L, index) ? INT32_MIN
                                     : (int32_t)lround(luaL_checknumber(L, index) * scale);
}

/* set_rules(min_reads, depart_after, min_rssi, min_signal) */
static int reader_set_rules(lua_State *L)
{
    tl_presence_rules rules = { .min_reads = (uint32_t)luaL_checkinteger(L, 2),
                                .depart_after_us = tl_opt_duration(L, 3),
                                .min_rssi_centi_dbm = threshold(L, 4, 100),
                                .min_signal = threshold(L, 5, 1) };
    tl_presence_set_rules(tl_check_reader(L)->presence, &rules);
    return 0;
}

/* Reads the list of names at stack index 2, which keeps them alive. */
static size_t check_points(lua_State *L, tl_bytes names[TL_MAX_POINTS])
{
    size_t count = 0;
    luaL_checktype(L, 2, LUA_TTABLE);
    while (count < TL_MAX_POINTS && lua_rawgeti(L, 2, (lua_Integer)count + 1) == LUA_TSTRING) {
        names[count++] = tl_check_bytes(L, -1);
        lua_pop(L, 1);
    }
    return count;
}

/* set_points(names, only) */
static int reader_set_points(lua_State *L)
{
    tl_bytes names[TL_MAX_POINTS];
    bool only = lua_toboolean(L, 3);
    size_t count = check_points(L, names);
    tl_presence_set_points(tl_check_reader(L)->presence, names, count, only);
    return 0;
}

static int reader_track(lua_State *L)
{
    tl_reader_track(tl_check_reader(L), lua_toboolean(L, 2));
    return 0;
}

/* look(points or nil) */
static int reader_look(lua_State *L)
{
    tl_bytes names[TL_MAX_POINTS];
    size_t count = lua_isnoneornil(L, 2) ? 0 : check_points(L, names);
    tl_presence_look(tl_check_reader(L)->presence, names, count, tl_uptime_us());
    return 0;
}

static int reader_credit(lua_State *L)
{
    luaL_checknumber(L, 2);
    tl_presence_credit(tl_check_reader(L)->presence, tl_opt_duration(L, 2));
    return 0;
}

/* confirm_look(): the time since `look` counts, as after a reply without tags. */
static int reader_confirm_look(lua_State *L)
{
    tl_presence *presence = tl_check_reader(L)->presence;
    tl_presence_confirm(presence, tl_uptime_us());
    tl_presence_expire(presence);
    return 0;
}

/* report_count(point): how many Observed and Lost reports it has sent */
static int reader_report_count(lua_State *L)
{
    uint64_t count = tl_presence_reports_at(tl_check_reader(L)->presence, tl_check_bytes(L, 2));
    lua_pushinteger(L, (lua_Integer)count);
    return 1;
}

/* recheck([point]) */
static int reader_recheck(lua_State *L)
{
    tl_bytes point = lua_isnoneornil(L, 2) ? (tl_bytes){ 0 } : tl_check_bytes(L, 2);
    tl_presence_recheck(tl_check_reader(L)->presence, point);
    return 0;
}

static int reader_is_rechecking(lua_State *L)
{
    lua_pushboolean(L, tl_presence_is_rechecking(tl_check_reader(L)->presence));
    return 1;
}

static int reader_note_gap(lua_State *L)
{
    tl_reader_note_gap(tl_check_reader(L));
    return 0;
}

static tl_bytes check_id(lua_State *L, int index, uint8_t id[TL_MAX_ID_BYTES])
{
    tl_bytes digits = tl_check_bytes(L, index);
    size_t size = 0;
    luaL_argcheck(L, digits.size / 2 <= TL_MAX_ID_BYTES && tl_hex_decode(digits, id, &size), index,
                  "not an id");
    return tl_bytes_of(id, size);
}

/* knows(point [, id]): whether that tag is there, or else any */
static int reader_knows(lua_State *L)
{
    uint8_t id[TL_MAX_ID_BYTES];
    tl_presence *presence = tl_check_reader(L)->presence;
    tl_bytes point = tl_check_bytes(L, 2);
    lua_pushboolean(L, lua_isnoneornil(L, 3)
                           ? tl_presence_has_point(presence, point)
                           : tl_presence_knows(presence, point, check_id(L, 3, id)));
    return 1;
}

/* set_zones(names by antenna, or nil) */
static int reader_set_zones(lua_State *L)
{
    tl_zone_plan plan = { 0 };
    bool zoned = lua_istable(L, 2);
    for (int i = 0; zoned && i < TL_MAX_ANTENNAS; i++) {
        if (lua_rawgeti(L, 2, i + 1) == LUA_TSTRING) {
            plan.names[i] = tl_check_bytes(L, -1);
        }
        lua_pop(L, 1);
    }
    tl_presence_set_zones(tl_check_reader(L)->presence, zoned ? &plan : NULL);
    return 0;
}

/* zone_of(id): the zone that it has arrived in, or nil */
static int reader_zone_of(lua_State *L)
{
    uint8_t id[TL_MAX_ID_BYTES];
    const tl_zones *zones = tl_presence_zones(tl_check_reader(L)->presence);
    const tl_bytes *name = zones ? tl_zones_find(zones, check_id(L, 2, id)) : NULL;
    if (name) {
        tl_push_bytes(L, *name);
    } else {
        lua_pushnil(L);
    }
    return 1;
}

/* is_choosing_zones(): whether a tag has been read whose zone is not yet known */
static int reader_is_choosing_zones(lua_State *L)
{
    const tl_zones *zones = tl_presence_zones(tl_check_reader(L)->presence);
    lua_pushboolean(L, zones && tl_zones_have_waiting_tags(zones));
    return 1;
}

/* A tag table as a read. Its bytes are in here, and on the Lua stack. */
typedef struct {
    tl_sighting tag;
    uint8_t id[TL_MAX_ID_BYTES], tid[TL_MAX_ID_BYTES];
} given_tag;

static void check_tag(lua_State *L, int index, given_tag *given)
{
    enum { ID = -8, TID, POINT, TIME, ANTENNA, RSSI, SIGNAL, PC };
    static const char *const names[] = { "id",      "tid",  "point",  "time",
                                         "antenna", "rssi", "signal", "pc" };
    for (size_t i = 0; i < TL_COUNT(names); i++) {
        lua_getfield(L, index, names[i]);
    }
    tl_read read = { .id = check_id(L, ID, given->id),
                     .tid = lua_isnil(L, TID) ? (tl_bytes){ 0 } : check_id(L, TID, given->tid),
                     .point = tl_check_bytes(L, POINT),
                     .antenna = (uint16_t)lua_tointeger(L, ANTENNA),
                     .has_rssi = !lua_isnil(L, RSSI),
                     .rssi_centi_dbm = threshold(L, RSSI, 100),
                     .has_signal = !lua_isnil(L, SIGNAL),
                     .signal = threshold(L, SIGNAL, 1),
                     .has_pc = !lua_isnil(L, PC),
                     .pc = (uint16_t)lua_tointeger(L, PC) };
    given->tag = (tl_sighting){ .read = read, .time = lua_tonumber(L, TIME) };
}

/* admit(tag): counts a tag table from an earlier inventory as a read, now. */
static int reader_admit(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    given_tag given;
    check_tag(L, 2, &given);
    if (reader->tracking) {
        tl_presence_add(reader->presence, &given.tag.read, given.tag.time);
    }
    return 0;
}

/* add_reads(list): takes reads that Lua has decoded, as if the codec had found them together. */
static int reader_add_reads(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    luaL_checktype(L, 2, LUA_TTABLE);
    lua_settop(L, 2);
    for (lua_Integer i = 1; lua_rawgeti(L, 2, i) == LUA_TTABLE; i++) {
        given_tag given;
        check_tag(L, 3, &given);
        reader->sink.read(&reader->sink, &given.tag.read);
        lua_settop(L, 2);
    }
    reader->user.decoded(&reader->user);
    return 0;
}

/* tag_of(read) -> the tag table that a script gets for it */
static int reader_tag_of(lua_State *L)
{
    given_tag given;
    tl_check_reader(L);
    check_tag(L, 2, &given);
    tl_push_tag(L, &given.tag);
    return 1;
}

/* note_bad_frame(reason): counts and logs a message that Lua cannot decode. */
static int reader_note_bad_frame(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    reader->sink.bad_frame(&reader->sink, luaL_checkstring(L, 2));
    return 0;
}

static int reader_timed_points(lua_State *L)
{
    const tl_presence *presence = tl_check_reader(L)->presence;
    tl_bytes name;
    lua_newtable(L);
    for (size_t i = 0; tl_presence_timed_point(presence, i, &name); i++) {
        tl_push_bytes(L, name);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

static void append_tag(void *context, const tl_sighting *tag)
{
    lua_State *L = context;
    if (lua_isnil(L, 2) || tl_bytes_equal(tl_check_bytes(L, 2), tag->read.point)) {
        tl_push_tag(L, tag);
        lua_rawseti(L, 3, (lua_Integer)lua_rawlen(L, 3) + 1);
    }
}

/* present(point or nil [, most]) */
static int reader_present(lua_State *L)
{
    const tl_presence *presence = tl_check_reader(L)->presence;
    lua_Integer most = luaL_optinteger(L, 3, (lua_Integer)tl_presence_count(presence));
    lua_settop(L, 2);
    lua_createtable(L, lua_isnil(L, 2) ? (int)most : 0, 0);
    tl_presence_visit(presence, (size_t)most, append_tag, L);
    return 1;
}

const luaL_Reg tl_reader_presence_methods[] = {
    { "add_reads", reader_add_reads },
    { "admit", reader_admit },
    { "tag_of", reader_tag_of },
    { "note_bad_frame", reader_note_bad_frame },
    { "knows", reader_knows },
    { "note_gap", reader_note_gap },
    { "confirm_look", reader_confirm_look },
    { "credit", reader_credit },
    { "report_count", reader_report_count },
    { "recheck", reader_recheck },
    { "is_rechecking", reader_is_rechecking },
    { "look", reader_look },
    { "present", reader_present },
    { "set_points", reader_set_points },
    { "set_rules", reader_set_rules },
    { "set_zones", reader_set_zones },
    { "zone_of", reader_zone_of },
    { "is_choosing_zones", reader_is_choosing_zones },
    { "timed_points", reader_timed_points },
    { "track", reader_track },
    { 0 },
};
