/* Tasks: Lua functions that run as coroutines on the one loop, and suspend while they wait.
 * The scheduler owns every task until it ends, so garbage collection never stops one. */
#pragma once

#include "base/loop.h"

#include <lua.h>

typedef struct tl_task tl_task;

/* Where one task waits. It is embedded in the thing waited for, which wakes it before it goes. */
typedef struct {
    tl_task *task;
} tl_waiter;

typedef enum {
    TL_SCOPE_HELD, /* a version that is still loading: only its top level runs */
    TL_SCOPE_LIVE,
    TL_SCOPE_RETIRED, /* all but its handlers end at their next sleep */
    TL_SCOPE_EVICTED, /* all but its handlers end at their next wait of any kind */
    TL_SCOPE_ENDED,   /* all end now */
} tl_scope_state;

/* Whom tasks belong to: one version of the script, or the runtime. It is a Lua userdata, which
 * stays alive while it has tasks. */
typedef struct {
    bool is_script;
    tl_scope_state state;
    tl_node tasks;
    size_t task_count;
    size_t allowance_bytes; /* how far its tasks may go above the memory cap */
    int anchor;             /* its place in the registry, filled while it has tasks */
    tl_waiter drained;      /* woken when the last task ends */
} tl_scope;

typedef enum {
    TL_TASK_HANDLER,
    TL_TASK_SPAWNED,
    TL_TASK_TOP_LEVEL, /* does not log its own error: its watcher does */
} tl_task_kind;

/* Follows one task to its end. It may be embedded in a userdata; see tl_task_unwatch. */
typedef struct {
    tl_task *task; /* NULL once it has ended */
    tl_waiter ended;
    char *error, *traceback; /* of a top level that failed */
} tl_task_watch;

#define TL_NO_TIMEOUT UINT64_MAX

/* Whether a script may neither resume nor close `thread`. The scheduler sets this for a task's
 * thread. It is also set for a script's coroutine while that runs, or is suspended in a wait. */
static inline bool *tl_thread_busy(lua_State *thread)
{
    return lua_getextraspace(thread);
}

void tl_scheduler_open(lua_State *L);
/* `feed` is called in protected mode when no task is ready, and returns whether it did any work. */
void tl_scheduler_feed_with(bool (*feed)(lua_State *L));
void tl_scheduler_wake(void);
/* Frees every task, running no Lua. Call just before lua_close. */
void tl_scheduler_close(void);

/* It starts as TL_SCOPE_HELD. Init may raise; free is for the userdata's finalizer. */
void tl_scope_init(lua_State *L, tl_scope *scope, bool is_script);
void tl_scope_free(lua_State *L, tl_scope *scope);
void tl_scope_advance(tl_scope *scope, tl_scope_state state);
/* How many of its tasks are at work: ready, or waiting for something other than a sleep. */
size_t tl_scope_busy_count(const tl_scope *scope);

/* Whether a script may start another task of that kind. */
bool tl_task_has_room(tl_task_kind kind);
/* Pops a scope, a function and its arguments. The task starts later in this turn. May raise. */
tl_task *tl_task_start(lua_State *L, int argument_count, tl_task_kind kind);
/* Calls `ended` at the task's end. `finished` is false if the task was cancelled, or if something
 * that it began to save is not yet on disk (see tl_task_count_unsaved). */
void tl_task_on_end(tl_task *task, void (*ended)(void *context, bool finished), void *context);
/* Adds `count`, which may be negative, to the number of things that the running task has begun to
 * save and that are not yet on disk. */
void tl_task_count_unsaved(int count);
void tl_task_watch_start(tl_task_watch *watch, tl_task *task);
void tl_task_unwatch(tl_task_watch *watch);
/* Ends it where it waits, or at its next wait if it is the one running. */
void tl_task_cancel(tl_task *task);

/* Pushes the running task's scope, or nil. Returns whether that task is a top level. */
bool tl_task_push_scope(lua_State *L);

/* Whether the running task has failed or was cancelled, and is closing its variables. */
bool tl_task_is_ending(void);
bool tl_task_can_wait(lua_State *L);
/* Raises unless the running code can wait. Call it before starting what will be waited for. */
void tl_task_check_can_wait(lua_State *L);
/* Suspends until `waiter` is woken or the time is up, then goes on in `then`. */
int tl_task_wait(lua_State *L, tl_waiter *waiter, uint64_t timeout_us, lua_KFunction then);
int tl_task_sleep(lua_State *L, uint64_t time_us);
/* Waits for `waiter`, but counts as a sleep: a reload or a shutdown ends the task there. */
int tl_task_sleep_until(lua_State *L, tl_waiter *waiter);
/* A Lua function that waits until a task that is not a script's has failed. */
int tl_task_await_runtime_failure(lua_State *L);
void tl_waiter_wake(tl_waiter *waiter);
/* Whether the yield that has just come out of a coroutine is meant for the scheduler. */
bool tl_task_is_suspending(void);
