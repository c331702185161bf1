/* A link from a device that acts as a keyboard, through evdev. The kernel keeps only a few dozen of
 * its events, which a scanner fills while the loop compiles a script. So a thread reads them, and
 * passes the text through a socket. It ends when either side has gone. */
#include "base/worker.h"
#include "link/keymap.h"
#include "link/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { EVENTS_PER_READ = 64 };

typedef struct {
    tl_terminal terminal;
    tl_job announce;
} keyboard_link;

/* All of it is the thread's. */
typedef struct {
    int device, socket;
    tl_keymap keymap;
} key_reader;

static bool pass_keys_on(key_reader *self)
{
    struct input_event events[EVENTS_PER_READ];
    ssize_t size = read(self->device, events, sizeof events);
    if (size <= 0) {
        return size < 0 && errno == EAGAIN;
    }
    tl_buffer text = { 0 };
    for (size_t i = 0; i < (size_t)size / sizeof *events; i++) {
        tl_keymap_take(&self->keymap, &events[i], &text);
    }
    bool sent = text.size == 0 ||
                send(self->socket, text.data, text.size, MSG_NOSIGNAL) == (ssize_t)text.size;
    tl_buffer_free(&text);
    return sent;
}

static void read_keys(void *argument)
{
    key_reader *self = argument;
    struct pollfd waits[] = { { .fd = self->device, .events = POLLIN }, { .fd = self->socket } };
    bool goes_on = true;
    while (goes_on) {
        goes_on = poll(waits, TL_COUNT(waits), -1) < 0 ? errno == EINTR
                                                       : !waits[1].revents && pass_keys_on(self);
    }
    close(self->device);
    close(self->socket);
    free(self);
}

static const char *cause_of(int problem)
{
    switch (problem) {
    case ENOENT:
    case ENXIO:
    case ENODEV:
        return "no such device (is it plugged in? /dev/input/by-id lists the keyboards)";
    case EACCES:
    case EPERM:
        return "permission denied (add this user to the group \"input\", or give it only this "
               "device, as the udev example 70-tagloom.rules does)";
    case EBUSY:
        return "it is in use (by another device here, or another program?)";
    case ENOTTY:
    case EINVAL:
        return "it is not a keyboard (use the name in /dev/input/by-id that ends in event-kbd)";
    default:
        return strerror(problem);
    }
}

/* Grabbed, its keys reach no login prompt or desktop. Sets errno on failure. */
static bool grab(int device)
{
    enum { WORD_BITS = 8 * sizeof(long) };
    unsigned long keys[KEY_CNT / WORD_BITS + 1] = { 0 };
    if (ioctl(device, EVIOCGBIT(EV_KEY, sizeof keys), keys) < 0) {
        return false;
    }
    if (!(keys[0] >> KEY_ENTER & 1)) {
        errno = ENOTTY;
        return false;
    }
    return ioctl(device, EVIOCGRAB, 1UL) == 0;
}

/* Gives `device` to a new thread, and returns the socket that its text comes from, or -1. */
static int start_reader(int device, tl_layout layout)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0) {
        return -1;
    }
    key_reader *reader = tl_alloc(sizeof *reader);
    *reader = (key_reader){ .device = device, .socket = ends[1], .keymap.layout = layout };
    uv_thread_t thread;
    if (tl_thread_start(&thread, read_keys, reader)) {
        pthread_detach(thread);
        return ends[0];
    }
    free(reader);
    close(ends[0]);
    close(ends[1]);
    errno = EAGAIN;
    return -1;
}

static void release(tl_terminal *terminal)
{
    tl_job_cancel(&((keyboard_link *)terminal)->announce);
    if (terminal->poll) {
        close(terminal->descriptor);
    }
    free(terminal);
}

static void announce(tl_job *job)
{
    tl_link_opened(&TL_CONTAINER(job, keyboard_link, announce)->terminal.link);
}

tl_link *tl_keyboard_open(const tl_address *address)
{
    keyboard_link *keyboard = tl_alloc(sizeof *keyboard);
    tl_terminal_init(&keyboard->terminal, address->name, release);
    keyboard->terminal.noun = "device";
    keyboard->announce.run = announce;
    int device = open(address->name, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    int text = device >= 0 && grab(device) ? start_reader(device, address->layout) : -1;
    if (text >= 0) {
        tl_terminal_start(&keyboard->terminal, text);
        tl_job_queue(&keyboard->announce);
        return &keyboard->terminal.link;
    }
    tl_link_fail(&keyboard->terminal.link, "cannot open %s: %s", address->name, cause_of(errno));
    if (device >= 0) {
        close(device);
    }
    return &keyboard->terminal.link;
}
