#include "base/worker.h"

#include "base/loop.h"
#include "base/memory.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>

struct tl_worker {
    uv_async_t wake_loop; /* first, for tl_handle_free */
    uv_thread_t thread;
    uv_sem_t wake_thread;
    _Atomic(tl_work_fn *) work; /* NULL again once it has run */
    tl_work_fn *done;
    void *context;
    tl_job finish;
};

/* The thread ends when it is woken without work. */
static void serve(void *argument)
{
    tl_worker *worker = argument;
    for (;;) {
        uv_sem_wait(&worker->wake_thread);
        tl_work_fn *work = worker->work;
        if (!work) {
            return;
        }
        work(worker->context);
        worker->work = NULL;
        uv_async_send(&worker->wake_loop);
    }
}

static void finish(tl_job *job)
{
    tl_worker *worker = TL_CONTAINER(job, tl_worker, finish);
    tl_work_fn *done = worker->done;
    if (done && !worker->work) {
        worker->done = NULL;
        done(worker->context);
    }
}

static void on_woken(uv_async_t *handle)
{
    tl_job_queue(&((tl_worker *)handle)->finish);
}

bool tl_thread_start(uv_thread_t *thread, tl_work_fn *run, void *context)
{
    sigset_t all;
    sigset_t usual;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &usual); /* which the thread inherits */
    int status = uv_thread_create(thread, run, context);
    pthread_sigmask(SIG_SETMASK, &usual, NULL);
    return status == 0;
}

tl_worker *tl_worker_new(void)
{
    tl_worker *worker = tl_alloc(sizeof *worker);
    worker->finish.run = finish;
    uv_sem_init(&worker->wake_thread, 0);
    if (!tl_thread_start(&worker->thread, serve, worker)) {
        uv_sem_destroy(&worker->wake_thread);
        free(worker);
        return NULL;
    }
    uv_async_init(tl_loop(), &worker->wake_loop, on_woken);
    return worker;
}

void tl_worker_start(tl_worker *worker, tl_work_fn *work, tl_work_fn *done, void *context)
{
    worker->done = done;
    worker->context = context;
    if (tl_time_is_virtual()) {
        work(context);
        tl_job_queue(&worker->finish);
    } else {
        worker->work = work;
        uv_sem_post(&worker->wake_thread);
    }
}

bool tl_worker_is_busy(const tl_worker *worker)
{
    return worker->done != NULL;
}

void tl_worker_free(tl_worker *worker)
{
    if (worker) {
        uv_sem_post(&worker->wake_thread);
        uv_thread_join(&worker->thread);
        uv_sem_destroy(&worker->wake_thread);
        tl_job_cancel(&worker->finish);
        tl_handle_free(worker);
    }
}
