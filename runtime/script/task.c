#include "script/task.h"

#include "base/limits.h"
#include "script/collector.h"
#include "script/concat.h"
#include "script/failure.h"
#include "script/heap.h"
#include "script/streaks.h"
#include "script/watchdog.h"

#include <lauxlib.h>
#include <stdlib.h>

enum {
    STEPS_PER_TURN = 2000,
    TURN_US = 5 * TL_MS,
    /* After the watchdog has stopped a task, the next event's handler may well hang too. So events
     * wait this long, to let the runtime's own tasks run. */
    EVENT_PAUSE_US = 250 * TL_MS,
    POOLED_TASKS = 32,
};

typedef enum { HELD, READY, RUNNING, WAITING, SLEEPING } task_state;

struct tl_task {
    lua_State *thread;
    int anchor; /* the thread's reference in the registry */
    tl_scope *scope;
    tl_task_kind kind;
    tl_function_id function; /* of a script's task */
    task_state state;
    int argument_count;
    bool cancelled;
    int64_t unsaved_count;
    tl_node in_scope, in_queue, in_all;
    tl_timer timer;
    tl_waiter *waiter;
    tl_task_watch *watch;
    void (*ended)(void *context, bool finished);
    void *context;
};

static struct {
    lua_State *L;
    tl_node ready, pool, all;
    size_t pooled, handlers, spawned;
    tl_task *current;
    bool is_ending; /* the current task is only closing its variables */
    tl_waiter runtime_failure;
    bool (*feed)(lua_State *L);
    tl_job turn;
    tl_timer next_turn, event_pause;
} scheduler;

void tl_scheduler_wake(void)
{
    if (scheduler.L && !scheduler.next_turn.slot) {
        tl_job_queue(&scheduler.turn);
    }
}

static void stop_waiting(tl_task *task)
{
    tl_timer_stop(&task->timer);
    if (task->waiter) {
        task->waiter->task = NULL;
        task->waiter = NULL;
    }
}

static void make_ready(tl_task *task)
{
    stop_waiting(task);
    if (!tl_node_listed(&task->in_queue)) {
        task->state = READY;
        tl_list_append(&scheduler.ready, &task->in_queue);
        tl_scheduler_wake();
    }
}

static void on_timer(tl_timer *timer)
{
    make_ready(TL_CONTAINER(timer, tl_task, timer));
}

void tl_waiter_wake(tl_waiter *waiter)
{
    if (waiter->task) {
        make_ready(waiter->task);
    }
}

void tl_task_cancel(tl_task *task)
{
    task->cancelled = true;
    if (task != scheduler.current) {
        make_ready(task);
    }
}

static bool must_end_at(const tl_task *task, task_state wait)
{
    tl_scope_state from = wait == SLEEPING ? TL_SCOPE_RETIRED : TL_SCOPE_EVICTED;
    return task->scope->state >= (task->kind == TL_TASK_HANDLER ? TL_SCOPE_ENDED : from);
}

void tl_scope_init(lua_State *L, tl_scope *scope, bool is_script)
{
    *scope = (tl_scope){ .is_script = is_script, .anchor = LUA_NOREF };
    tl_list_init(&scope->tasks);
    lua_pushboolean(L, false);
    scope->anchor = luaL_ref(L, LUA_REGISTRYINDEX);
}

void tl_scope_free(lua_State *L, tl_scope *scope)
{
    luaL_unref(L, LUA_REGISTRYINDEX, scope->anchor);
}

void tl_scope_advance(tl_scope *scope, tl_scope_state state)
{
    scope->state = state > scope->state ? state : scope->state;
    TL_EACH_NODE (node, &scope->tasks) {
        tl_task *task = TL_CONTAINER(node, tl_task, in_scope);
        if (state == TL_SCOPE_ENDED || (task->state == SLEEPING && must_end_at(task, SLEEPING))) {
            tl_task_cancel(task);
        } else if (task->state == HELD) {
            make_ready(task);
        }
    }
}

size_t tl_scope_busy_count(const tl_scope *scope)
{
    size_t count = 0;
    TL_EACH_NODE (node, &scope->tasks) {
        count += TL_CONTAINER(node, tl_task, in_scope)->state != SLEEPING;
    }
    return count;
}

static size_t *counter_for(tl_task_kind kind)
{
    return kind == TL_TASK_HANDLER ? &scheduler.handlers : &scheduler.spawned;
}

bool tl_task_has_room(tl_task_kind kind)
{
    return *counter_for(kind) < TL_MAX_TASKS;
}

static void fill_pool(lua_State *L)
{
    lua_State *thread = lua_newthread(L);
    int anchor = luaL_ref(L, LUA_REGISTRYINDEX);
    tl_task *task = tl_alloc(sizeof *task);
    task->thread = thread;
    task->anchor = anchor;
    task->timer.fire = on_timer;
    *tl_thread_busy(thread) = true;
    tl_list_append(&scheduler.all, &task->in_all);
    tl_list_append(&scheduler.pool, &task->in_queue);
    scheduler.pooled++;
}

tl_task *tl_task_start(lua_State *L, int argument_count, tl_task_kind kind)
{
    tl_scope *scope = lua_touserdata(L, -argument_count - 2);
    if (!scheduler.L) {
        luaL_error(L, "the runtime has stopped");
    }
    if (!scheduler.pooled) {
        fill_pool(L);
    }
    tl_task *task = TL_CONTAINER(scheduler.pool.previous, tl_task, in_queue);
    if (!lua_checkstack(task->thread, argument_count + 2)) {
        luaL_error(L, "not enough memory for another task");
    }
    tl_node_remove(&task->in_queue);
    scheduler.pooled--;
    lua_xmove(L, task->thread, argument_count + 1);
    lua_rawseti(L, LUA_REGISTRYINDEX, scope->anchor);
    task->scope = scope;
    task->kind = kind;
    task->function = scope->is_script ? tl_function_id_of(task->thread) : (tl_function_id){ 0 };
    task->state = HELD;
    task->argument_count = argument_count;
    task->cancelled = scope->state == TL_SCOPE_ENDED;
    task->unsaved_count = 0;
    tl_list_append(&scope->tasks, &task->in_scope);
    scope->task_count++;
    *counter_for(kind) += scope->is_script ? 1 : 0;
    if (scope->state != TL_SCOPE_HELD || kind == TL_TASK_TOP_LEVEL) {
        make_ready(task);
    }
    return task;
}

void tl_task_on_end(tl_task *task, void (*ended)(void *context, bool finished), void *context)
{
    task->ended = ended;
    task->context = context;
}

void tl_task_count_unsaved(int count)
{
    if (scheduler.current) {
        scheduler.current->unsaved_count += count;
    }
}

void tl_task_watch_start(tl_task_watch *watch, tl_task *task)
{
    watch->task = task;
    task->watch = watch;
}

void tl_task_unwatch(tl_task_watch *watch)
{
    if (watch->task) {
        watch->task->watch = NULL;
    }
    tl_waiter_wake(&watch->ended);
    free(watch->error);
    free(watch->traceback);
    *watch = (tl_task_watch){ 0 };
}

static void leave_scope(tl_task *task, bool finished)
{
    tl_scope *scope = task->scope;
    stop_waiting(task);
    tl_node_remove(&task->in_queue);
    tl_node_remove(&task->in_scope);
    *counter_for(task->kind) -= scope->is_script ? 1 : 0;
    if (--scope->task_count == 0) {
        tl_waiter_wake(&scope->drained);
        lua_pushboolean(scheduler.L, false);
        lua_rawseti(scheduler.L, LUA_REGISTRYINDEX, scope->anchor);
    }
    if (task->watch) {
        task->watch->task = NULL;
        tl_waiter_wake(&task->watch->ended);
    }
    if (task->ended) {
        task->ended(task->context, finished && task->unsaved_count == 0);
    }
    task->scope = NULL;
    task->watch = NULL;
    task->ended = NULL;
}

static void free_task(tl_task *task)
{
    luaL_unref(scheduler.L, LUA_REGISTRYINDEX, task->anchor);
    tl_node_remove(&task->in_all);
    free(task);
}

static void end_normally(tl_task *task)
{
    tl_streak_end(task->function);
    leave_scope(task, true);
    lua_settop(task->thread, 0);
    if (scheduler.pooled < POOLED_TASKS) {
        tl_list_append(&scheduler.pool, &task->in_queue);
        scheduler.pooled++;
    } else {
        free_task(task);
    }
}

static void enter(tl_task *task)
{
    scheduler.current = task;
    task->state = RUNNING;
    tl_watchdog_begin(task->thread, task->scope->is_script);
    if (task->scope->is_script) {
        tl_heap_allow(task->scope->allowance_bytes);
    }
}

static void leave(void)
{
    tl_watchdog_end();
    tl_heap_lift_cap(tl_watchdog_in_script);
    scheduler.current = NULL;
}

static void report(tl_task *task, tl_failure failure)
{
    if (task->kind == TL_TASK_TOP_LEVEL && task->watch && !task->watch->error) {
        task->watch->error = failure.message;
        task->watch->traceback = failure.traceback;
    } else {
        if (task->scope->is_script && task->scope->state == TL_SCOPE_LIVE) {
            tl_streak_add_failure(task->function, failure.message);
        }
        tl_failure_log(failure, task->scope->is_script);
        if (!task->scope->is_script) {
            tl_waiter_wake(&scheduler.runtime_failure);
        }
    }
}

/* Lua leaves the to-be-closed variables of a dead or abandoned coroutine open. */
static void end_early(tl_task *task, bool failed)
{
    stop_waiting(task);
    enter(task);
    scheduler.is_ending = true;
    int status = lua_resetthread(task->thread);
    scheduler.is_ending = false;
    leave();
    if (status != LUA_OK && !failed) {
        report(task, tl_failure_of(scheduler.L, task->thread, status, NULL));
    }
    leave_scope(task, failed);
    free_task(task);
}

static void run(tl_task *task)
{
    if (task->cancelled) {
        end_early(task, false);
        return;
    }
    int result_count = 0;
    enter(task);
    int status = tl_resume(task->thread, scheduler.L, task->argument_count, &result_count);
    const char *stop_reason = tl_watchdog_stop_reason();
    leave();
    task->argument_count = 0;
    if (stop_reason) {
        tl_timer_start(&scheduler.event_pause, EVENT_PAUSE_US);
    }
    if (status == LUA_OK && !stop_reason) {
        end_normally(task);
    } else if (status != LUA_YIELD || stop_reason || task->state == RUNNING) {
        report(task, tl_failure_of(scheduler.L, task->thread, status, stop_reason));
        end_early(task, true);
    } else if (task->cancelled || must_end_at(task, task->state)) {
        end_early(task, false);
    }
}

static int run_some(lua_State *L)
{
    uint64_t end_us = tl_uptime_us() + TURN_US;
    for (int step = 0; step < STEPS_PER_TURN && tl_uptime_us() < end_us; step++) {
        tl_node *next = tl_list_take(&scheduler.ready);
        if (next) {
            run(TL_CONTAINER(next, tl_task, in_queue));
        } else if (!scheduler.feed || scheduler.event_pause.slot || !scheduler.feed(L)) {
            tl_job_cancel(&scheduler.turn);
            return 0;
        }
    }
    tl_job_cancel(&scheduler.turn);
    tl_timer_start(&scheduler.next_turn, 0);
    return 0;
}

static void take_turn(tl_job *job)
{
    (void)job;
    lua_State *L = scheduler.L;
    lua_pushcfunction(L, run_some);
    int status = lua_pcall(L, 0, 0, 0);
    tl_collector_note_activity();
    if (status != LUA_OK) {
        tl_failure_log(tl_failure_of(L, L, status, NULL), false);
        lua_settop(L, 0);
        tl_timer_start(&scheduler.next_turn, 0);
    }
}

static void on_next_turn(tl_timer *timer)
{
    (void)timer;
    tl_scheduler_wake();
}

void tl_scheduler_open(lua_State *L)
{
    scheduler.L = L;
    tl_heap_lift_cap(tl_watchdog_in_script);
    scheduler.turn.run = take_turn;
    scheduler.next_turn.fire = scheduler.event_pause.fire = on_next_turn;
    tl_list_init(&scheduler.ready);
    tl_list_init(&scheduler.pool);
    tl_list_init(&scheduler.all);
}

void tl_scheduler_feed_with(bool (*feed)(lua_State *L))
{
    scheduler.feed = feed;
}

void tl_scheduler_close(void)
{
    TL_EACH_NODE (node, &scheduler.all) {
        tl_task *task = TL_CONTAINER(node, tl_task, in_all);
        if (task->scope) {
            leave_scope(task, false);
        }
        tl_node_remove(&task->in_queue);
        free_task(task);
    }
    tl_job_cancel(&scheduler.turn);
    tl_timer_stop(&scheduler.next_turn);
    tl_timer_stop(&scheduler.event_pause);
    scheduler.L = NULL;
}

bool tl_task_push_scope(lua_State *L)
{
    tl_task *task = scheduler.current;
    if (task) {
        lua_rawgeti(L, LUA_REGISTRYINDEX, task->scope->anchor);
    } else {
        lua_pushnil(L);
    }
    return task && task->kind == TL_TASK_TOP_LEVEL;
}

bool tl_task_is_ending(void)
{
    return scheduler.is_ending;
}

bool tl_task_can_wait(lua_State *L)
{
    return scheduler.current && tl_watchdog_can_yield(L);
}

void tl_task_check_can_wait(lua_State *L)
{
    if (!tl_task_can_wait(L)) {
        luaL_error(L, "cannot wait here: not in a callback of table.sort or string.gsub, nor while "
                      "a task is being closed (start the wait with rfid.spawn instead)");
    }
}

static int suspend(lua_State *L, task_state state, uint64_t timeout_us, lua_KFunction then)
{
    scheduler.current->state = state;
    if (timeout_us != TL_NO_TIMEOUT) {
        tl_timer_start(&scheduler.current->timer, timeout_us);
    }
    return lua_yieldk(L, 0, 0, then);
}

static void enlist(lua_State *L, tl_waiter *waiter)
{
    tl_task_check_can_wait(L);
    if (waiter->task) {
        luaL_error(L, "another task is already waiting for this");
    }
    waiter->task = scheduler.current;
    scheduler.current->waiter = waiter;
}

int tl_task_wait(lua_State *L, tl_waiter *waiter, uint64_t timeout_us, lua_KFunction then)
{
    enlist(L, waiter);
    return suspend(L, WAITING, timeout_us, then);
}

int tl_task_sleep_until(lua_State *L, tl_waiter *waiter)
{
    enlist(L, waiter);
    return suspend(L, SLEEPING, TL_NO_TIMEOUT, NULL);
}

int tl_task_await_runtime_failure(lua_State *L)
{
    return tl_task_wait(L, &scheduler.runtime_failure, TL_NO_TIMEOUT, NULL);
}

int tl_task_sleep(lua_State *L, uint64_t time_us)
{
    tl_task_check_can_wait(L);
    return suspend(L, SLEEPING, time_us, NULL);
}

bool tl_task_is_suspending(void)
{
    return scheduler.current && (scheduler.current->state != RUNNING || tl_watchdog_stop_reason());
}
