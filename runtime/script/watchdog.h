/* Stops a task that runs too long without waiting. A count hook slows Lua at any interval, so a
 * timer signal sets one only once a task is overdue. The timer rests while no task runs. */
#pragma once

#include <lua.h>

#include <stdbool.h>

void tl_watchdog_open(double limit_seconds);
void tl_watchdog_close(void);

/* Bracket one uninterrupted run of a task. */
void tl_watchdog_begin(lua_State *thread);
void tl_watchdog_end(void);

typedef struct {
    lua_State *thread;
    bool can_yield; /* false if any level between `thread` and the scheduler cannot */
} tl_running;

/* Follows the task into or out of one of its own coroutines, and returns where it was. */
tl_running tl_watchdog_follow(lua_State *thread, bool can_yield);
/* Whether a yield from `thread` can reach the scheduler. */
bool tl_watchdog_can_yield(lua_State *thread);

/* Why the running task was stopped, or NULL. If it was, it has yielded or is failing. */
const char *tl_watchdog_stop_reason(void);
