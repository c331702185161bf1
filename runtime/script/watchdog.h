/* Stops a script that runs too long without waiting, and reports one that is stuck in a call. Time
 * counts only while some function of the script's is under way, so the runtime's own work has no
 * limit. A count hook slows Lua at any interval, so a timer signal sets one for a single
 * instruction, to take a sample. The timer rests while no task runs. */
#pragma once

#include <lua.h>

#include <stdbool.h>

void tl_watchdog_open(double limit_seconds);
void tl_watchdog_close(void);

/* Bracket one uninterrupted run of a task. With `may_end_task` false, a function of the script's
 * that is overdue fails with an error, and the code that called it goes on. */
void tl_watchdog_begin(lua_State *thread, bool may_end_task);
void tl_watchdog_end(void);

typedef struct {
    lua_State *thread;
    bool can_yield; /* false if any level between `thread` and the scheduler cannot */
} tl_running;

/* Follows the task into or out of one of its own coroutines, and returns where it was. */
tl_running tl_watchdog_follow(lua_State *thread, bool can_yield);
/* Whether a yield from `thread` can reach the scheduler. */
bool tl_watchdog_can_yield(lua_State *thread);
/* Whether a function of the script's is running, or has called the one that is. */
bool tl_watchdog_in_script(void);

/* Whether the script's code is being stopped, with or without its task. */
bool tl_watchdog_is_stopping(void);
/* Why the running task is to be ended, or NULL. If it is, it has yielded or is failing. */
const char *tl_watchdog_stop_reason(void);
