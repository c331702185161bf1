#include "base/loop.h"

#include <signal.h>
#include <stdlib.h>
#include <time.h>

enum {
    JOBS_PER_TURN = 1024,
    VIRTUAL_TURN_US = 10, /* so that a script that never sleeps still sees time pass */
    VIRTUAL_TURNS_PER_POLL = 32,
};

static struct {
    uv_loop_t uv;
    uv_timer_t alarm;
    bool stopping, virtual_time;
    uint64_t virtual_us, turns, next_order;
    double virtual_epoch;
    tl_timer **heap; /* a binary heap, from index 1 */
    size_t timer_count, heap_capacity;
    tl_node jobs, last_jobs;
} loop;

static double system_time(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

uint64_t tl_uptime_us(void)
{
    return loop.virtual_time ? loop.virtual_us : uv_hrtime() / 1000;
}

double tl_unix_time(void)
{
    return loop.virtual_time ? loop.virtual_epoch + (double)loop.virtual_us / TL_SECOND
                             : system_time();
}

void tl_set_virtual_unix_time(double seconds)
{
    loop.virtual_epoch = seconds - (double)loop.virtual_us / TL_SECOND;
}

static bool earlier(const tl_timer *a, const tl_timer *b)
{
    return a->due_us != b->due_us ? a->due_us < b->due_us : a->order < b->order;
}

static void put(tl_timer *timer, size_t slot)
{
    loop.heap[slot] = timer;
    timer->slot = slot;
}

static void sift(tl_timer *timer, size_t slot)
{
    for (; slot > 1 && earlier(timer, loop.heap[slot / 2]); slot /= 2) {
        put(loop.heap[slot / 2], slot);
    }
    for (size_t child = 2 * slot; child <= loop.timer_count; slot = child, child *= 2) {
        if (child < loop.timer_count && earlier(loop.heap[child + 1], loop.heap[child])) {
            child++;
        }
        if (!earlier(loop.heap[child], timer)) {
            break;
        }
        put(loop.heap[child], slot);
    }
    put(timer, slot);
}

void tl_timer_start(tl_timer *timer, uint64_t delay_us)
{
    timer->due_us = tl_uptime_us() + delay_us;
    timer->order = loop.next_order++;
    if (!timer->slot && ++loop.timer_count >= loop.heap_capacity) {
        loop.heap_capacity = 2 * loop.timer_count + 16;
        loop.heap = tl_realloc(loop.heap, loop.heap_capacity * sizeof(tl_timer *));
    }
    sift(timer, timer->slot ? timer->slot : loop.timer_count);
}

void tl_timer_stop(tl_timer *timer)
{
    if (timer->slot) {
        tl_timer *last = loop.heap[loop.timer_count--];
        if (last != timer) {
            sift(last, timer->slot);
        }
        timer->slot = 0;
    }
}

void tl_job_queue(tl_job *job)
{
    if (!tl_node_listed(&job->node)) {
        tl_list_append(&loop.jobs, &job->node);
    }
}

void tl_job_queue_last(tl_job *job)
{
    if (!tl_node_listed(&job->node)) {
        tl_list_append(&loop.last_jobs, &job->node);
    }
}

void tl_job_cancel(tl_job *job)
{
    tl_node_remove(&job->node);
}

/* libuv runs its timers before it polls. Without this, it could then block with no timer left to
 * wake it. */
static void on_alarm(uv_timer_t *alarm)
{
    uv_stop(alarm->loop);
}

static void wait_for_work(void)
{
    bool has_jobs = !tl_list_empty(&loop.jobs) || !tl_list_empty(&loop.last_jobs);
    if (!has_jobs && !loop.timer_count) {
        uv_run(&loop.uv, UV_RUN_ONCE);
        return;
    }
    uint64_t now_us = tl_uptime_us();
    uint64_t delay_us =
        has_jobs || loop.heap[1]->due_us < now_us ? 0 : loop.heap[1]->due_us - now_us;
    if (loop.virtual_time) {
        loop.virtual_us += delay_us ? delay_us : VIRTUAL_TURN_US;
        if (++loop.turns % VIRTUAL_TURNS_PER_POLL == 0) {
            uv_run(&loop.uv, UV_RUN_NOWAIT);
        }
    } else if (delay_us == 0) {
        uv_run(&loop.uv, UV_RUN_NOWAIT);
    } else {
        uv_update_time(&loop.uv);
        uv_timer_start(&loop.alarm, on_alarm, (delay_us + TL_MS - 1) / TL_MS, 0);
        uv_run(&loop.uv, UV_RUN_ONCE);
        uv_timer_stop(&loop.alarm);
    }
}

static void fire_due_timers(void)
{
    uint64_t now_us = tl_uptime_us();
    uint64_t first_new = loop.next_order;
    while (loop.timer_count && loop.heap[1]->due_us <= now_us && loop.heap[1]->order < first_new) {
        tl_timer *timer = loop.heap[1];
        tl_timer_stop(timer);
        timer->fire(timer);
    }
}

static void run_jobs(tl_node *jobs)
{
    for (int count = 0; count < JOBS_PER_TURN && !tl_list_empty(jobs); count++) {
        tl_job *job = TL_CONTAINER(tl_list_take(jobs), tl_job, node);
        job->run(job);
    }
}

void tl_loop_open(bool virtual_time)
{
    uv_loop_init(&loop.uv);
    uv_timer_init(&loop.uv, &loop.alarm);
    tl_list_init(&loop.jobs);
    tl_list_init(&loop.last_jobs);
    loop.virtual_time = virtual_time;
    loop.virtual_epoch = system_time();
}

void tl_loop_run(void)
{
    for (loop.stopping = false; !loop.stopping;) {
        wait_for_work();
        fire_due_timers();
        run_jobs(&loop.jobs);
        run_jobs(&loop.last_jobs);
    }
}

void tl_loop_stop(void)
{
    loop.stopping = true;
}

static void note_open_handle(uv_handle_t *handle, void *all_closed)
{
    if (!uv_is_closing(handle)) {
        *(bool *)all_closed = false;
    }
}

bool tl_loop_close(void)
{
    bool all_closed = true;
    uv_close((uv_handle_t *)&loop.alarm, NULL);
    uv_walk(&loop.uv, note_open_handle, &all_closed);
    if (all_closed) {
        uv_run(&loop.uv, UV_RUN_DEFAULT);
        uv_loop_close(&loop.uv);
    }
    free(loop.heap);
    loop.heap = NULL;
    loop.timer_count = loop.heap_capacity = 0;
    return all_closed;
}

bool tl_time_is_virtual(void)
{
    return loop.virtual_time;
}

uv_loop_t *tl_loop(void)
{
    return &loop.uv;
}

static void free_closed_handle(uv_handle_t *handle)
{
    free(handle);
}

void tl_handle_free(void *handle)
{
    uv_close(handle, free_closed_handle);
}

static void do_nothing(int number)
{
    (void)number;
}

void tl_ignore_signal(int number)
{
    sigaction(number, &(struct sigaction){ .sa_handler = do_nothing, .sa_flags = SA_RESTART },
              NULL);
}
