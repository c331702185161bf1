#include "base/child.h"

#include "base/descriptors.h"
#include "base/limits.h"
#include "base/loop.h"
#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { GRACE_MS = 1000, CLOSING_STEP_MS = 5 };

struct tl_child {
    _Atomic pid_t id; /* also of its process group; 0 in a free place */
    bool collected;
    tl_timer kill; /* runs from SIGTERM to SIGKILL */
    void (*ended)(void *owner, int status);
    void *owner;
};

static tl_child children[TL_MAX_CHILDREN];
static const tl_child *const children_end = children + TL_MAX_CHILDREN;
static uv_signal_t *child_signal;

void tl_child_check(tl_child *child)
{
    int status = 0;
    if (child->id && !child->collected && waitpid(child->id, &status, WNOHANG) != 0) {
        child->collected = true;
        if (child->ended) {
            child->ended(child->owner, status);
        }
    }
    /* A shell dies of SIGTERM at once, but what it has started may still need the SIGKILL. */
    if (child->id && child->collected && (!child->kill.slot || kill(-child->id, 0) != 0)) {
        tl_timer_stop(&child->kill);
        child->id = 0;
    }
}

static void on_child_signal(uv_signal_t *handle, int number)
{
    (void)handle, (void)number;
    for (tl_child *child = children; child < children_end; child++) {
        tl_child_check(child);
    }
}

static void on_grace_over(tl_timer *timer)
{
    tl_child *child = TL_CONTAINER(timer, tl_child, kill);
    kill(-child->id, SIGKILL);
    tl_child_check(child);
}

void tl_child_terminate(tl_child *child)
{
    if (child->id && !child->kill.slot) {
        kill(-child->id, SIGTERM);
        tl_timer_start(&child->kill, (uint64_t)GRACE_MS * TL_MS);
    }
}

void tl_child_disown(tl_child *child)
{
    child->ended = NULL;
}

/* In the forked child. It returns only if it has failed. */
static void become(char *const *words, const int files[3])
{
    for (int number = 1; number < NSIG; number++) {
        signal(number, SIG_DFL);
    }
    setsid();
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    for (int i = 0; i < 3; i++) {
        if (files[i] != i && dup2(files[i], i) < 0) {
            return;
        }
    }
    tl_descriptors_prepare_exec();
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    execvp(words[0], words);
}

/* Returns the child's id, or minus errno. Neither posix_spawn nor uv_spawn can set its limits. */
static pid_t spawn(char *const *words, const int files[3])
{
    int report[2]; /* brings the child's errno, or is closed by its exec */
    if (pipe2(report, O_CLOEXEC) != 0) {
        return -errno;
    }
    sigset_t all;
    sigset_t usual;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &usual); /* our handlers must not run in the child */
    pid_t id = fork();
    if (id == 0) {
        become(words, files);
        _exit(write(report[1], &errno, sizeof errno) < 0 ? 126 : 127);
    }
    int problem = id < 0 ? errno : 0;
    pthread_sigmask(SIG_SETMASK, &usual, NULL);
    close(report[1]);
    if (id > 0 && read(report[0], &problem, sizeof problem) > 0) {
        waitpid(id, NULL, 0);
    }
    close(report[0]);
    return problem ? -problem : id;
}

static tl_child *free_place(void)
{
    for (tl_child *child = children; child < children_end; child++) {
        if (!child->id) {
            return child;
        }
    }
    return NULL;
}

tl_child *tl_child_start(char *const *words, const int files[3],
                         void (*ended)(void *owner, int status), void *owner)
{
    if (!child_signal) {
        child_signal = tl_alloc(sizeof *child_signal);
        uv_signal_init(tl_loop(), child_signal);
        uv_signal_start(child_signal, on_child_signal, SIGCHLD);
    }
    if (!free_place()) {
        on_child_signal(child_signal, SIGCHLD); /* the loop may not have run since they ended */
    }
    tl_child *child = free_place();
    pid_t id = child ? spawn(words, files) : -EAGAIN;
    if (id <= 0) {
        errno = -id;
        return NULL;
    }
    child->collected = false;
    child->kill.fire = on_grace_over;
    child->ended = ended;
    child->owner = owner;
    child->id = id;
    return child;
}

/* With `also_terminated` false, it does not wait for those that have had their SIGTERM. */
static void await_children(bool also_terminated)
{
    for (int waited_ms = 0; waited_ms < GRACE_MS; waited_ms += CLOSING_STEP_MS) {
        bool any = false;
        for (tl_child *child = children; child < children_end; child++) {
            tl_child_check(child);
            any = any || (child->id && (also_terminated || !child->kill.slot));
        }
        if (!any) {
            return;
        }
        uv_sleep(CLOSING_STEP_MS);
    }
}

void tl_children_close(void)
{
    if (!child_signal) {
        return;
    }
    await_children(false);
    for (tl_child *child = children; child < children_end; child++) {
        tl_child_terminate(child);
    }
    await_children(true);
    tl_children_kill();
    for (tl_child *child = children; child < children_end; child++) {
        tl_timer_stop(&child->kill);
    }
    await_children(true);
    tl_handle_free(child_signal);
    child_signal = NULL;
}

void tl_children_kill(void)
{
    for (tl_child *child = children; child < children_end; child++) {
        pid_t id = child->id;
        if (id) {
            kill(-id, SIGKILL);
        }
    }
}
