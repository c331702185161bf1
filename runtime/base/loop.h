/* The one event loop and the one clock. Everything that takes time uses the timers here, so that
 * the whole runtime can run in virtual time. Timers and jobs belong to whoever embeds them, who
 * stops them before freeing them. */
#pragma once

#include "base/list.h"

#include <stdint.h>
#include <uv.h>

enum { TL_MS = 1000, TL_SECOND = 1000000 }; /* in microseconds */

/* With `virtual_time`, the clock jumps to the next timer instead of waiting for it. */
void tl_loop_open(bool virtual_time);
void tl_loop_run(void);
void tl_loop_stop(void);
/* Lets closing handles finish. Returns false if one was left open. */
bool tl_loop_close(void);
uv_loop_t *tl_loop(void);
/* Closes and frees a handle that came from tl_alloc. */
void tl_handle_free(void *handle);

bool tl_time_is_virtual(void);
uint64_t tl_uptime_us(void);
double tl_unix_time(void);
/* Sets the wall clock of virtual time. */
void tl_set_virtual_unix_time(double seconds);

typedef struct tl_timer {
    void (*fire)(struct tl_timer *timer);
    uint64_t due_us, order;
    size_t slot; /* from 1; 0 while stopped */
} tl_timer;

/* Fires once, and never before the links have been polled: a reply that arrived while a script
 * kept the loop busy beats its own time-out. */
void tl_timer_start(tl_timer *timer, uint64_t delay_us);
void tl_timer_stop(tl_timer *timer);

/* Work for later in this turn of the loop, outside the current call stack. */
typedef struct tl_job {
    void (*run)(struct tl_job *job);
    tl_node node;
} tl_job;

/* Does nothing if the job is already queued. */
void tl_job_queue(tl_job *job);
/* After the others of this turn, so that it can serve them all at once. */
void tl_job_queue_last(tl_job *job);
void tl_job_cancel(tl_job *job);

/* Unlike SIG_IGN, this is not inherited by programs that a script starts. */
void tl_ignore_signal(int number);
