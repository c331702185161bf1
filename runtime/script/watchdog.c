#include "script/watchdog.h"

#include "base/loop.h"
#include "script/modules.h"

#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#ifndef sigev_notify_thread_id /* the manual page's name, which older glibc lacks */
#define sigev_notify_thread_id _sigev_un._tid
#endif

enum {
    TICKS_PER_LIMIT = 20,
    /* Blocking in os.execute or io.read uses no processor, but stops the line just the same. */
    BLOCKING_FACTOR = 5,
};

typedef enum { IN_TIME, OVERDUE, LONG_OVERDUE } lateness;

static struct {
    double limit_seconds;
    timer_t timer;
    bool can_yield, stopped;
    char stop_reason[160];

    /* Shared with the signal handler, which runs on the same thread. */
    lua_State *_Atomic thread;
    volatile sig_atomic_t run, late, blocked;
} watchdog;

static double seconds_on(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void on_instruction(lua_State *L, lua_Debug *where)
{
    if (watchdog.late == IN_TIME) {
        lua_sethook(L, NULL, 0, 0);
        return;
    }
    /* Inside the standard library the task goes on, so that no state is left half changed. It is
     * stopped once it is back in the script. */
    lua_getinfo(L, "Sl", where);
    if (watchdog.late == OVERDUE &&
        strncmp(where->source, TL_LIBRARY_CHUNK, strlen(TL_LIBRARY_CHUNK)) == 0) {
        return;
    }
    if (!watchdog.stopped) {
        watchdog.stopped = true;
        snprintf(watchdog.stop_reason, sizeof watchdog.stop_reason,
                 "%s:%d: stopped after %s for %g s without waiting (use rfid.sleep)",
                 where->short_src, where->currentline, watchdog.blocked ? "blocking" : "computing",
                 watchdog.limit_seconds * (watchdog.blocked ? BLOCKING_FACTOR : 1));
    }
    /* The task is stopped by a yield, which pcall cannot catch. Where it cannot yield, every
     * further instruction raises. */
    if (tl_watchdog_can_yield(L)) {
        lua_yield(L, 0);
    } else {
        lua_pushstring(L, watchdog.stop_reason);
        lua_error(L);
    }
}

static void hook(lua_State *thread)
{
    lua_sethook(thread, on_instruction, LUA_MASKCOUNT, 1);
}

/* Ticks are counted rather than timed, so that a suspended process does not look blocked. */
static void on_tick(int signal_number)
{
    static sig_atomic_t watched_run;
    static double processor_at_start;
    static int ticks;
    (void)signal_number;
    lua_State *thread = atomic_load_explicit(&watchdog.thread, memory_order_relaxed);
    if (watchdog.run != watched_run) {
        watched_run = watchdog.run;
        processor_at_start = seconds_on(CLOCK_THREAD_CPUTIME_ID);
        ticks = 0;
    } else if (thread) {
        double computed =
            (seconds_on(CLOCK_THREAD_CPUTIME_ID) - processor_at_start) / watchdog.limit_seconds;
        double blocked =
            ++ticks / (double)(TICKS_PER_LIMIT * BLOCKING_FACTOR) - computed / BLOCKING_FACTOR;
        double share = fmax(computed, blocked);
        if (share >= 1) {
            watchdog.blocked = blocked > computed;
            watchdog.late = share >= 1.5 ? LONG_OVERDUE : OVERDUE;
            hook(thread);
        }
    }
}

/* SIGPROF is the one signal that libuv can block while it waits. A timer whose signal is pending
 * stands still, so an idle program is not woken. */
void tl_watchdog_open(double limit_seconds)
{
    struct sigaction action = { .sa_handler = on_tick, .sa_flags = SA_RESTART };
    struct sigevent event = { .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGPROF };
    long long tick_ns = (long long)(limit_seconds / TICKS_PER_LIMIT * 1e9);
    struct timespec tick = { .tv_sec = tick_ns / 1000000000, .tv_nsec = tick_ns % 1000000000 };
    event.sigev_notify_thread_id = gettid();
    watchdog.limit_seconds = limit_seconds;
    sigaction(SIGPROF, &action, NULL);
    uv_loop_configure(tl_loop(), UV_LOOP_BLOCK_SIGNAL, SIGPROF);
    timer_create(CLOCK_MONOTONIC, &event, &watchdog.timer);
    timer_settime(watchdog.timer, 0, &(struct itimerspec){ tick, tick }, NULL);
}

void tl_watchdog_close(void)
{
    timer_delete(watchdog.timer);
}

void tl_watchdog_begin(lua_State *thread)
{
    watchdog.run = watchdog.run % 1000000000 + 1;
    watchdog.late = IN_TIME;
    watchdog.stopped = false;
    tl_watchdog_follow(thread, true);
}

void tl_watchdog_end(void)
{
    atomic_store_explicit(&watchdog.thread, NULL, memory_order_relaxed);
    watchdog.late = IN_TIME;
}

tl_running tl_watchdog_follow(lua_State *thread, bool can_yield)
{
    tl_running before = { atomic_load_explicit(&watchdog.thread, memory_order_relaxed),
                          watchdog.can_yield };
    watchdog.can_yield = can_yield;
    atomic_store_explicit(&watchdog.thread, thread, memory_order_relaxed);
    if (watchdog.late != IN_TIME) {
        hook(thread);
    }
    return before;
}

/* A finalizer, or a C module's own coroutine, runs on a thread that was never followed. */
bool tl_watchdog_can_yield(lua_State *thread)
{
    return watchdog.can_yield && lua_isyieldable(thread) &&
           thread == atomic_load_explicit(&watchdog.thread, memory_order_relaxed);
}

const char *tl_watchdog_stop_reason(void)
{
    return watchdog.stopped ? watchdog.stop_reason : NULL;
}
