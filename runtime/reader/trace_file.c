#include "reader/trace_file.h"

#include "base/limits.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define SIGNATURE "tagloom-trace "

enum { MAX_EARLIER_TRACES = 99, LEAST_TEXT_BYTES = 8 };

static const char last_line[] = "# The trace has reached its size limit, and ends here.\n";

static struct {
    bool open;
    unsigned number;
    int fd;
    size_t size;
    uint64_t began_us;
} trace;

void tl_trace_close(void)
{
    if (trace.open) {
        trace.open = false;
        close(trace.fd);
    }
}

unsigned tl_trace_number(void)
{
    return trace.open ? trace.number : 0;
}

static void give_up(const char *cause)
{
    tl_log(TL_WARN, "recording the trace has stopped, while all else goes on: %s", cause);
    tl_trace_close();
}

static void put(tl_bytes text)
{
    trace.size += text.size;
    while (trace.open && text.size) {
        ssize_t written = write(trace.fd, text.data, text.size);
        if (written > 0) {
            text = tl_bytes_after(text, (size_t)written);
        } else if (written == 0 || errno != EINTR) {
            give_up(strerror(errno));
        }
    }
}

static bool holds_trace(const char *path)
{
    char start[sizeof SIGNATURE - 1];
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return false;
    }
    bool whole = read(fd, start, sizeof start) == (ssize_t)sizeof start;
    close(fd);
    return whole && memcmp(start, SIGNATURE, sizeof start) == 0;
}

/* A service that restarts must neither lose the trace of why, nor fail to start. */
static bool set_aside(const char *path)
{
    for (int number = 1; number <= MAX_EARLIER_TRACES; number++) {
        char kept[PATH_MAX + 8];
        struct stat taken;
        snprintf(kept, sizeof kept, "%s.%d", path, number);
        if (lstat(kept, &taken) == 0) {
            continue;
        }
        if (rename(path, kept) != 0) {
            tl_log(TL_WARN, "no trace is recorded: cannot rename the earlier %s: %s", path,
                   strerror(errno));
            return false;
        }
        tl_log(TL_INFO, "the earlier trace is kept as %s", kept);
        return true;
    }
    tl_log(TL_WARN, "no trace is recorded: %d earlier ones lie beside %s (delete some)",
           MAX_EARLIER_TRACES, path);
    return false;
}

bool tl_trace_open(const char *path, const char *heading, tl_error *error)
{
    struct stat earlier;
    tl_trace_close();
    if (stat(path, &earlier) == 0 && S_ISREG(earlier.st_mode) && earlier.st_size > 0) {
        if (!holds_trace(path)) {
            return tl_fail(error, TL_FAILED, "%s is there already, and is not a trace", path);
        }
        if (!set_aside(path)) {
            return true;
        }
    }
    /* A pipe that nobody empties must not hold the program up, nor a size limit end it. */
    int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NONBLOCK | O_NOCTTY, 0640);
    if (fd < 0 && (errno == ENOSPC || errno == EDQUOT)) {
        give_up(strerror(errno));
        return true;
    }
    if (fd < 0) {
        return tl_fail(error, TL_FAILED, "cannot create %s: %s", path, strerror(errno));
    }
    tl_ignore_signal(SIGXFSZ);
    trace.open = true;
    trace.number++;
    trace.fd = fd;
    trace.size = 0;
    trace.began_us = tl_uptime_us();
    put(tl_bytes_of_text(SIGNATURE "1\n"));
    put(tl_bytes_of_text(heading));
    return true;
}

void tl_trace_add_line(tl_buffer *lines, uint64_t time_us, const char *label, const char *event,
                       tl_bytes rest)
{
    char start[sizeof(tl_trace_label) + 64];
    snprintf(start, sizeof start, "%" PRIu64 ".%06" PRIu64 " %s %s%s", time_us / TL_SECOND,
             time_us % TL_SECOND, label, event, rest.size ? " " : "");
    tl_buffer_add_text(lines, start);
    tl_buffer_add(lines, rest);
    tl_buffer_add_text(lines, "\n");
}

void tl_trace_line(uint64_t uptime_us, const char *label, const char *event, tl_bytes rest)
{
    if (!trace.open) {
        return;
    }
    tl_buffer line = { 0 };
    uint64_t time_us = uptime_us > trace.began_us ? uptime_us - trace.began_us : 0;
    tl_trace_add_line(&line, time_us, label, event, rest);
    if (trace.size + line.size + sizeof last_line <= TL_MAX_TRACE_BYTES) {
        put(tl_buffer_bytes(&line));
    } else {
        char cause[64];
        snprintf(cause, sizeof cause, "it has reached its limit of %d MiB",
                 TL_MAX_TRACE_BYTES >> 20);
        put(tl_bytes_of_text(last_line));
        give_up(cause);
    }
    tl_buffer_free(&line);
}

static bool is_printable(uint8_t byte)
{
    return byte >= ' ' && byte <= '~';
}

/* Up to a quarter may be something else: line ends, UTF-8, or control bytes around hex digits. */
static bool is_text(tl_bytes bytes)
{
    size_t others = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        others += is_printable(bytes.data[i]) ? 0 : 1;
    }
    return bytes.size >= LEAST_TEXT_BYTES && others <= bytes.size / 4;
}

void tl_trace_add_bytes(tl_buffer *rest, tl_bytes bytes)
{
    if (!is_text(bytes)) {
        tl_buffer_add_hex(rest, bytes);
        return;
    }
    tl_buffer_add_text(rest, "\"");
    for (size_t i = 0; i < bytes.size; i++) {
        tl_bytes byte = tl_bytes_of(bytes.data + i, 1);
        if (is_printable(bytes.data[i]) && bytes.data[i] != '"' && bytes.data[i] != '\\') {
            tl_buffer_add(rest, byte);
        } else {
            tl_buffer_add_text(rest, "\\x");
            tl_buffer_add_hex(rest, byte);
        }
    }
    tl_buffer_add_text(rest, "\"");
}

void tl_trace_add_words(tl_buffer *rest, tl_bytes words)
{
    for (size_t i = 0; i < words.size; i++) {
        tl_buffer_add_uint(rest, is_printable(words.data[i]) ? words.data[i] : '?', 1);
    }
}
