/* A thread for a library that blocks. Each user has its own, since on libuv's small pool a few
 * devices that do not answer would keep everyone else waiting. It does one job at a time. */
#pragma once

#include <stdbool.h>
#include <uv.h>

typedef struct tl_worker tl_worker;
typedef void tl_work_fn(void *context);

/* Starts a thread with all signals blocked. They must reach the loop's thread, above all the
 * watchdog's. */
bool tl_thread_start(uv_thread_t *thread, tl_work_fn *run, void *context);

/* NULL if the system has no thread to spare. */
tl_worker *tl_worker_new(void);
/* Runs `work` on the thread, and then `done` on the loop. Until then the caller must leave alone
 * what `work` uses. In virtual time `work` runs at once, and so takes no time. */
void tl_worker_start(tl_worker *worker, tl_work_fn *work, tl_work_fn *done, void *context);
bool tl_worker_is_busy(const tl_worker *worker);
/* Blocks until a job that is under way has ended. Its `done` is not called. Accepts NULL. */
void tl_worker_free(tl_worker *worker);
