#include "script/monitor.h"

#include "base/child.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <lua.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/signalfd.h>
#include <unistd.h>

enum {
    /* Programs such as timeout(1) send one signal twice. So a second that comes sooner than this
     * counts only if the loop does not answer for as long. */
    SAME_SIGNAL_MS = 1000,
    LAST_WORDS_SECONDS = 1,
};

/* It is small enough for a pipe to keep it whole. */
typedef struct {
    enum { STOP_SIGNAL, STUCK, CLOSE } kind;
    int line;
    char file[LUA_IDSIZE];
} message;

static struct {
    bool is_open;
    uv_thread_t thread;
    int messages[2];
    int signals; /* gets them even if the loop's thread cannot run a handler */
    sigset_t caught;
    uv_async_t ask_loop;
    atomic_bool loop_answered;
    void (*on_stop)(void);

    /* Only the thread uses these. */
    uint64_t first_signal_ms;
    bool signalled, signalled_again;
} monitor;

static void post(const message *news)
{
    int interrupted_errno = errno;
    if (monitor.is_open && write(monitor.messages[1], news, sizeof *news) < 0) {
        errno = interrupted_errno;
    }
}

void tl_monitor_report_stuck(const char *file, int line)
{
    message news = { .kind = STUCK, .line = line };
    memcpy(news.file, file, strnlen(file, sizeof news.file - 1));
    post(&news);
}

static void on_signal(int number)
{
    (void)number;
    post(&(message){ .kind = STOP_SIGNAL });
}

static void on_asked(uv_async_t *handle)
{
    (void)handle;
    void (*on_stop)(void) = monitor.on_stop;
    monitor.on_stop = NULL;
    monitor.loop_answered = true;
    if (on_stop) {
        on_stop();
    }
}

static void ask_loop(void)
{
    monitor.loop_answered = false;
    uv_async_send(&monitor.ask_loop);
}

static void exit_now(int number)
{
    (void)number;
    _exit(1);
}

static void stop_at_once(void)
{
    tl_children_kill();
    /* Logging can block, on a lock that the stuck thread holds. */
    sigset_t alarm_only;
    sigemptyset(&alarm_only);
    sigaddset(&alarm_only, SIGALRM);
    signal(SIGALRM, exit_now);
    pthread_sigmask(SIG_UNBLOCK, &alarm_only, NULL);
    alarm(LAST_WORDS_SECONDS);
    tl_log_from_thread(TL_WARN, "stopping at once, on a second signal");
    _exit(1);
}

static void take_stop_signal(void)
{
    uint64_t now_ms = uv_hrtime() / 1000000;
    if (monitor.signalled && now_ms - monitor.first_signal_ms > SAME_SIGNAL_MS) {
        stop_at_once();
    }
    monitor.first_signal_ms = monitor.signalled ? monitor.first_signal_ms : now_ms;
    monitor.signalled_again = monitor.signalled;
    monitor.signalled = true;
    ask_loop();
}

static void log_stuck(const message *news)
{
    char text[300];
    snprintf(text, sizeof text,
             "%s:%d: the script is stuck in a call that blocks, and every reader and output waits "
             "for it (use a call that waits instead, or rfid.execute)",
             news->file, news->line);
    tl_log_from_thread(TL_WARN, text);
}

static void serve(void *unused)
{
    (void)unused;
    struct pollfd files[] = { { .fd = monitor.messages[0], .events = POLLIN },
                              { .fd = monitor.signals, .events = POLLIN } };
    for (;;) {
        if (poll(files, TL_COUNT(files), monitor.signalled_again ? SAME_SIGNAL_MS : -1) == 0) {
            if (!monitor.loop_answered) {
                stop_at_once();
            }
            ask_loop();
        }
        struct signalfd_siginfo pending;
        if (read(monitor.signals, &pending, sizeof pending) > 0) {
            take_stop_signal();
        }
        message news;
        while (read(monitor.messages[0], &news, sizeof news) > 0) {
            if (news.kind == CLOSE) {
                return;
            }
            news.kind == STUCK ? log_stuck(&news) : take_stop_signal();
        }
    }
}

void tl_monitor_catch_stop(void (*on_stop)(void))
{
    static const int numbers[] = { SIGTERM, SIGINT };
    struct sigaction action = { .sa_handler = on_signal, .sa_flags = SA_RESTART };
    monitor.on_stop = on_stop;
    for (size_t i = 0; monitor.is_open && i < TL_COUNT(numbers); i++) {
        sigaction(numbers[i], &action, NULL);
        sigaddset(&monitor.caught, numbers[i]);
        signalfd(monitor.signals, &monitor.caught, 0);
    }
}

void tl_monitor_open(void)
{
    sigemptyset(&monitor.caught);
    uv_async_init(tl_loop(), &monitor.ask_loop, on_asked);
    monitor.signals = signalfd(-1, &monitor.caught, SFD_NONBLOCK | SFD_CLOEXEC);
    monitor.is_open = monitor.signals >= 0 &&
                      pipe2(monitor.messages, O_NONBLOCK | O_CLOEXEC) == 0 &&
                      tl_thread_start(&monitor.thread, serve, NULL);
    if (!monitor.is_open) {
        tl_log(TL_WARN, "the system has no thread or descriptor to spare, so SIGTERM will end the "
                        "program without switching outputs off");
    }
}

void tl_monitor_close(void)
{
    if (monitor.is_open) {
        post(&(message){ .kind = CLOSE });
        uv_thread_join(&monitor.thread);
        signal(SIGTERM, SIG_DFL);
        signal(SIGINT, SIG_DFL);
        monitor.is_open = false;
        close(monitor.messages[0]);
        close(monitor.messages[1]);
        close(monitor.signals);
    }
    uv_close((uv_handle_t *)&monitor.ask_loop, NULL);
}
