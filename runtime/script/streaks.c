#include "script/streaks.h"

#include <stdio.h>
#include <string.h>

enum { MAX_STREAKS = 8 };

static tl_streak streaks[MAX_STREAKS];

tl_function_id tl_function_id_of(lua_State *L)
{
    lua_Debug function = { 0 };
    int index = lua_gettop(L);
    while (index > 0 && !lua_isfunction(L, index)) {
        index--;
    }
    if (index > 0) {
        lua_pushvalue(L, index);
        lua_getinfo(L, ">S", &function);
    }
    return (tl_function_id){ function.source, function.linedefined };
}

static tl_streak *find(tl_function_id function)
{
    for (tl_streak *each = streaks; each < streaks + MAX_STREAKS; each++) {
        if (each->failures && each->function.source == function.source &&
            each->function.line == function.line) {
            return each;
        }
    }
    return NULL;
}

static tl_streak *shortest(void)
{
    tl_streak *found = streaks;
    for (tl_streak *each = streaks; each < streaks + MAX_STREAKS; each++) {
        found = each->failures < found->failures ? each : found;
    }
    return found;
}

void tl_streak_add_failure(tl_function_id function, const char *message)
{
    tl_streak *streak = find(function);
    if (!streak) {
        streak = shortest();
        *streak = (tl_streak){ .function = function };
    }
    streak->failures++;
    snprintf(streak->message, sizeof streak->message, "%s", message);
}

void tl_streak_end(tl_function_id function)
{
    tl_streak *streak = find(function);
    if (streak) {
        streak->failures = 0;
    }
}

void tl_streaks_clear(void)
{
    memset(streaks, 0, sizeof streaks);
}

const tl_streak *tl_longest_streak(void)
{
    const tl_streak *found = streaks;
    for (const tl_streak *each = streaks; each < streaks + MAX_STREAKS; each++) {
        found = each->failures > found->failures ? each : found;
    }
    return found;
}
