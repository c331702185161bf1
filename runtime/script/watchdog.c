#include "script/watchdog.h"

#include "base/loop.h"
#include "script/modules.h"
#include "script/monitor.h"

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
    /* A call that blocks uses no processor, but stops the line just the same. */
    BLOCKING_FACTOR = 5,
    DEEPEST_LEVEL = 100,
};

static const double longest_tick_seconds = 0.1;
static const double stuck_after_seconds = 1;
/* A thread that got less of a tick than this has been blocked, and not just kept from its turn. */
static const double blocked_below_share = 0.05;

typedef enum { IN_TIME, OVERDUE, LONG_OVERDUE } lateness;

static struct {
    double limit_seconds, tick_seconds;
    timer_t timer;
    bool can_yield, may_end_task, stopped;
    char stop_reason[160];
    lateness late;
    double computed_seconds, blocked_seconds; /* by the script, in this run */

    /* Shared with the signal handler, which runs on the same thread. */
    lua_State *_Atomic thread;
    volatile sig_atomic_t ticks, sampled_ticks, reported;
    volatile double sampled_processor_seconds;
} watchdog;

static double processor_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static lua_State *running_thread(void)
{
    return atomic_load_explicit(&watchdog.thread, memory_order_relaxed);
}

static bool is_script(const lua_Debug *frame)
{
    return frame->what[0] != 'C' &&
           strncmp(frame->source, TL_LIBRARY_CHUNK, strlen(TL_LIBRARY_CHUNK)) != 0;
}

/* Finds the script's innermost frame from `level` on, and returns its level, or -1. */
static int find_script(lua_State *thread, int level, lua_Debug *frame)
{
    for (; level < DEEPEST_LEVEL && lua_getstack(thread, level, frame); level++) {
        lua_getinfo(thread, "S", frame);
        if (is_script(frame)) {
            return level;
        }
    }
    return -1;
}

bool tl_watchdog_in_script(void)
{
    lua_Debug frame;
    return running_thread() && find_script(running_thread(), 0, &frame) >= 0;
}

static void start_afresh(void)
{
    watchdog.late = IN_TIME;
    watchdog.stopped = false;
    watchdog.computed_seconds = watchdog.blocked_seconds = 0;
}

/* Charges the time since the last sample to the script, if that is running now. Ticks are counted
 * rather than timed, so that a suspended process does not look blocked. */
static void take_sample(void)
{
    int ticks = watchdog.ticks - watchdog.sampled_ticks;
    if (ticks <= 0) {
        return;
    }
    double computed = processor_seconds() - watchdog.sampled_processor_seconds;
    watchdog.sampled_ticks += ticks;
    watchdog.sampled_processor_seconds += computed;
    if (tl_watchdog_in_script()) {
        watchdog.computed_seconds += computed;
        watchdog.blocked_seconds += ticks * watchdog.tick_seconds - computed;
        double share = fmax(watchdog.computed_seconds, watchdog.blocked_seconds / BLOCKING_FACTOR) /
                       watchdog.limit_seconds;
        watchdog.late = share >= 1.5 ? LONG_OVERDUE : share >= 1 ? OVERDUE : IN_TIME;
    }
}

/* A task is ended by a yield, which pcall cannot catch. Otherwise every further instruction of the
 * script raises. */
static void stop(lua_State *L, const lua_Debug *where)
{
    if (!watchdog.stopped) {
        bool blocked = watchdog.blocked_seconds / BLOCKING_FACTOR > watchdog.computed_seconds;
        watchdog.stopped = true;
        snprintf(watchdog.stop_reason, sizeof watchdog.stop_reason,
                 "%s:%d: stopped after %s for %g s without waiting (use rfid.sleep)",
                 where->short_src, where->currentline, blocked ? "blocking" : "computing",
                 watchdog.limit_seconds * (blocked ? BLOCKING_FACTOR : 1));
    }
    if (watchdog.may_end_task && tl_watchdog_can_yield(L)) {
        lua_yield(L, 0);
    } else {
        lua_pushstring(L, watchdog.stop_reason);
        lua_error(L);
    }
}

static void on_instruction(lua_State *L, lua_Debug *where)
{
    take_sample();
    if (watchdog.late != IN_TIME && !watchdog.may_end_task && !tl_watchdog_in_script()) {
        start_afresh(); /* the runtime has got control back */
    }
    if (watchdog.late == IN_TIME) {
        lua_sethook(L, NULL, 0, 0);
        return;
    }
    /* Inside the standard library the task goes on, so that no state is left half changed. It is
     * stopped once it is back in the script. */
    lua_getinfo(L, "Sl", where);
    if (is_script(where) || (watchdog.late == LONG_OVERDUE && watchdog.may_end_task)) {
        stop(L, where);
    }
}

static void hook(lua_State *thread)
{
    lua_sethook(thread, on_instruction, LUA_MASKCOUNT, 1);
}

/* In the signal handler. Level 0 is left alone, since Lua may be just building it. The script's own
 * line says more than one in an installed module, such as /usr/share/lua/5.4/socket/http.lua. */
static void report_stuck(lua_State *thread)
{
    lua_Debug frame;
    int innermost = find_script(thread, 1, &frame);
    int level = innermost;
    while (level >= 0 && strstr(frame.source, "/share/lua/")) {
        level = find_script(thread, level + 1, &frame);
    }
    if (innermost >= 0 && lua_getstack(thread, level >= 0 ? level : innermost, &frame)) {
        lua_getinfo(thread, "Sl", &frame);
        tl_monitor_report_stuck(frame.short_src, frame.currentline);
        watchdog.reported = true;
    }
}

static void on_tick(int signal_number)
{
    static double processor_at_last_tick;
    (void)signal_number;
    lua_State *thread = running_thread();
    if (!thread) {
        return;
    }
    double processor = processor_seconds();
    double share = (processor - processor_at_last_tick) / watchdog.tick_seconds;
    processor_at_last_tick = processor;
    if (watchdog.ticks++ == 0) {
        watchdog.sampled_processor_seconds = processor;
        watchdog.sampled_ticks = 1;
        return;
    }
    double run_seconds = (watchdog.ticks - 1) * watchdog.tick_seconds;
    bool lua_has_run =
        lua_gethook(thread) != on_instruction || watchdog.ticks - watchdog.sampled_ticks <= 2;
    if (run_seconds >= stuck_after_seconds && !watchdog.reported &&
        (!lua_has_run || share < blocked_below_share)) {
        report_stuck(thread);
    }
    /* A hook of the script's own stays for as long as it can. */
    if (!lua_gethook(thread) || run_seconds >= watchdog.limit_seconds) {
        hook(thread);
    }
}

/* SIGPROF is the one signal that libuv can block while it waits. A timer whose signal is pending
 * stands still, so an idle program is not woken. */
void tl_watchdog_open(double limit_seconds)
{
    struct sigaction action = { .sa_handler = on_tick, .sa_flags = SA_RESTART };
    struct sigevent event = { .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGPROF };
    watchdog.tick_seconds = fmin(limit_seconds / TICKS_PER_LIMIT, longest_tick_seconds);
    struct timespec tick = { .tv_nsec = (long)(watchdog.tick_seconds * 1e9) };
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

void tl_watchdog_begin(lua_State *thread, bool may_end_task)
{
    watchdog.ticks = watchdog.sampled_ticks = 0;
    watchdog.reported = false;
    watchdog.may_end_task = may_end_task;
    start_afresh();
    atomic_signal_fence(memory_order_release);
    tl_watchdog_follow(thread, true);
}

void tl_watchdog_end(void)
{
    atomic_store_explicit(&watchdog.thread, NULL, memory_order_relaxed);
    watchdog.late = IN_TIME;
}

tl_running tl_watchdog_follow(lua_State *thread, bool can_yield)
{
    tl_running before = { running_thread(), watchdog.can_yield };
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
    return watchdog.can_yield && lua_isyieldable(thread) && thread == running_thread();
}

bool tl_watchdog_is_stopping(void)
{
    return watchdog.stopped;
}

const char *tl_watchdog_stop_reason(void)
{
    return watchdog.stopped && watchdog.may_end_task ? watchdog.stop_reason : NULL;
}
