/* rfid.core.activity: what the C core has noted for a status page. */
#include "bindings.h"

#include "reader/recent.h"
#include "script/convert.h"
#include "script/failure.h"
#include "script/streaks.h"

/* changes() -> the latest arrivals and departures, the newest first. They are recorded only from
 * the first call on. */
static int changes(lua_State *L)
{
    lua_newtable(L);
    for (size_t i = 0; tl_recent_at(i); i++) {
        const tl_recent_change *change = tl_recent_at(i);
        lua_newtable(L);
        tl_set_text(L, "event", change->change == TL_ARRIVED ? "arrive" : "depart");
        tl_set_text(L, "reader", change->reader);
        lua_pushnumber(L, change->time);
        lua_setfield(L, -2, "time");
        tl_push_hex(L, tl_bytes_of(change->id, change->id_size));
        lua_setfield(L, -2, "id");
        tl_push_bytes(L, tl_bytes_of(change->point, change->point_size));
        lua_setfield(L, -2, "point");
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

/* failures() -> how many tasks of the script have failed; the last one's message and time */
static int failures(lua_State *L)
{
    const tl_failure_statistics *statistics = tl_script_failures();
    lua_pushinteger(L, (lua_Integer)statistics->count);
    lua_pushstring(L, statistics->last_message);
    lua_pushnumber(L, statistics->last_time);
    return 3;
}

/* streak() -> the most failures in a row of one of the script's functions; the last one's message
 */
static int streak(lua_State *L)
{
    lua_pushinteger(L, (lua_Integer)tl_longest_streak()->failures);
    lua_pushstring(L, tl_longest_streak()->message);
    return 2;
}

/* note_outcome(fn [, problem]): counts a call whose error was caught as if it had been a task */
static int note_outcome(lua_State *L)
{
    const char *problem = luaL_optstring(L, 2, NULL);
    if (problem) {
        tl_streak_add_failure(tl_function_id_of(L), problem);
    } else {
        tl_streak_end(tl_function_id_of(L));
    }
    return 0;
}

static int clear_streaks(lua_State *L)
{
    (void)L;
    tl_streaks_clear();
    return 0;
}

int tl_open_activity(lua_State *L)
{
    static const luaL_Reg functions[] = {
        { "changes", changes },   { "clear_streaks", clear_streaks },
        { "failures", failures }, { "note_outcome", note_outcome },
        { "streak", streak },     { 0 }
    };
    luaL_newlib(L, functions);
    return 1;
}
