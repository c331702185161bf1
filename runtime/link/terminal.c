#include "link/terminal.h"

#include <errno.h>
#include <stdio.h>
#include <termios.h>
#include <unistd.h>

static void on_ready(uv_poll_t *poll, int status, int events);

static void lose(tl_terminal *terminal)
{
    uv_poll_stop(terminal->poll);
    tl_link_fail(&terminal->link, "lost %s (was the %s unplugged?)", terminal->path,
                 terminal->noun);
}

static void send_unsent(tl_link *link)
{
    tl_terminal *terminal = (tl_terminal *)link;
    ssize_t taken = write(terminal->descriptor, link->unsent.data, link->unsent.size);
    if (taken < 0 && errno != EAGAIN && errno != EINTR) {
        lose(terminal);
        return;
    }
    tl_buffer_consume(&link->unsent, taken < 0 ? 0 : (size_t)taken);
    if (link->unsent.size) {
        uv_poll_start(terminal->poll, UV_READABLE | UV_WRITABLE, on_ready);
    }
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    tl_terminal *terminal = poll->data;
    if (status < 0) {
        lose(terminal);
        return;
    }
    if (events & UV_WRITABLE) {
        uv_poll_start(poll, UV_READABLE, on_ready);
        tl_link_flush(&terminal->link);
    }
    if (events & UV_READABLE) {
        ssize_t size = read(terminal->descriptor, tl_link_inbox, sizeof tl_link_inbox);
        if (size > 0) {
            tl_link_received(&terminal->link, tl_bytes_of(tl_link_inbox, (size_t)size));
        } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
            lose(terminal); /* an unplugged adapter stays readable for ever, and reads nothing */
        }
    }
}

static void destroy(tl_link *link)
{
    tl_terminal *terminal = (tl_terminal *)link;
    if (terminal->poll) {
        tl_handle_free(terminal->poll);
    }
    terminal->release(terminal);
}

void tl_terminal_init(tl_terminal *terminal, const char *path, void (*release)(tl_terminal *))
{
    static const tl_transport transport = { .send = send_unsent, .destroy = destroy };
    tl_link_init(&terminal->link, &transport);
    snprintf(terminal->path, sizeof terminal->path, "%.199s", path);
    terminal->noun = "adapter";
    terminal->release = release;
}

void tl_terminal_start(tl_terminal *terminal, int descriptor)
{
    terminal->descriptor = descriptor;
    terminal->poll = tl_alloc(sizeof *terminal->poll);
    uv_poll_init(tl_loop(), terminal->poll, descriptor);
    terminal->poll->data = terminal;
    uv_poll_start(terminal->poll, UV_READABLE, on_ready);
}

bool tl_terminal_make_raw(int descriptor)
{
    struct termios settings;
    if (tcgetattr(descriptor, &settings) != 0) {
        return false;
    }
    cfmakeraw(&settings); /* its VMIN of 1 keeps an empty read from looking like a hang-up */
    settings.c_iflag = 0;
    settings.c_cflag = (settings.c_cflag & ~CRTSCTS) | CLOCAL | CREAD;
    return tcsetattr(descriptor, TCSANOW, &settings) == 0;
}

bool tl_terminal_set_flow_control(int descriptor, tl_flow_control flow)
{
    struct termios settings;
    if (tcgetattr(descriptor, &settings) != 0) {
        return false;
    }
    tcflag_t hardware = flow == TL_FLOW_RTS_CTS ? CRTSCTS : 0;
    tcflag_t software = flow == TL_FLOW_XON_XOFF ? IXON | IXOFF : 0;
    settings.c_cflag = (settings.c_cflag & ~CRTSCTS) | hardware;
    settings.c_iflag = (settings.c_iflag & ~(tcflag_t)(IXON | IXOFF)) | software;
    settings.c_cc[VSTART] = CSTART;
    settings.c_cc[VSTOP] = CSTOP;
    return tcsetattr(descriptor, TCSANOW, &settings) == 0 &&
           tcgetattr(descriptor, &settings) == 0 && (settings.c_cflag & CRTSCTS) == hardware;
}
