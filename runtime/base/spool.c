#include "base/spool.h"

#include "base/bytes.h"
#include "base/limits.h"
#include "base/loop.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { RETRY_US = 20 * TL_MS };

typedef struct {
    int descriptor;
    tl_buffer waiting;
    size_t written; /* of `waiting` */
    tl_timer retry;
} spool;

static spool spools[] = { { .descriptor = STDOUT_FILENO }, { .descriptor = STDERR_FILENO } };
static FILE *plain_stdout, *plain_stderr;

/* O_NONBLOCK would change the file for other programs too. So this asks first, and then writes no
 * more than a pipe is sure to take. It blocks while more than `may_wait` bytes are left. */
static bool write_waiting(spool *self, size_t may_wait)
{
    bool failed = false;
    while (self->written < self->waiting.size && !failed) {
        tl_bytes rest = tl_bytes_after(tl_buffer_bytes(&self->waiting), self->written);
        struct pollfd file = { .fd = self->descriptor, .events = POLLOUT };
        int ready = poll(&file, 1, rest.size > may_wait ? -1 : 0);
        if (ready == 0) {
            break;
        }
        ssize_t size =
            ready < 0 ? -1 : write(file.fd, rest.data, rest.size < PIPE_BUF ? rest.size : PIPE_BUF);
        failed = size < 0 && errno != EINTR && errno != EAGAIN;
        self->written += size < 0 ? 0 : (size_t)size;
    }
    if (failed || self->written >= self->waiting.size / 2) {
        tl_buffer_consume(&self->waiting, failed ? self->waiting.size : self->written);
        self->written = 0;
    }
    if (self->waiting.size == 0) {
        tl_timer_stop(&self->retry);
    } else if (!self->retry.slot) {
        tl_timer_start(&self->retry, RETRY_US);
    }
    return !failed;
}

static void on_retry(tl_timer *timer)
{
    write_waiting(TL_CONTAINER(timer, spool, retry), TL_MAX_SPOOLED_BYTES);
}

static ssize_t on_write(void *cookie, const char *data, size_t size)
{
    spool *self = cookie;
    tl_buffer_add(&self->waiting, tl_bytes_of(data, size));
    return write_waiting(self, TL_MAX_SPOOLED_BYTES) ? (ssize_t)size : 0;
}

static FILE *open_stream(spool *self, int buffering)
{
    FILE *stream = fopencookie(self, "w", (cookie_io_functions_t){ .write = on_write });
    self->retry.fire = on_retry;
    setvbuf(stream, NULL, buffering, 0);
    return stream;
}

static bool both_go_to_one_file(void)
{
    struct stat out;
    struct stat err;
    return fstat(STDOUT_FILENO, &out) == 0 && fstat(STDERR_FILENO, &err) == 0 &&
           out.st_dev == err.st_dev && out.st_ino == err.st_ino;
}

void tl_spool_open(void)
{
    plain_stdout = stdout;
    plain_stderr = stderr;
    stdout = open_stream(&spools[0], _IOLBF);
    stderr = open_stream(&spools[both_go_to_one_file() ? 0 : 1], _IONBF);
}

void tl_spool_close(void)
{
    if (!plain_stdout) {
        return;
    }
    fclose(stdout);
    fclose(stderr);
    stdout = plain_stdout;
    stderr = plain_stderr;
    plain_stdout = plain_stderr = NULL;
    for (size_t i = 0; i < TL_COUNT(spools); i++) {
        write_waiting(&spools[i], 0);
        tl_buffer_free(&spools[i].waiting);
    }
}
