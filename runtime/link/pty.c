/* Serves a serial client through a pseudo-terminal. There is one link at a time. Closing it is
 * like unplugging an adapter: the port vanishes, and a new one soon appears at the same path. */
#include "link/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { REPLUG_US = 100 * TL_MS };

typedef struct pty_link pty_link;

typedef struct {
    tl_listener listener;
    char *path;
    pty_link *link;
    bool offered;
    tl_timer offer;
} pty_listener;

struct pty_link {
    tl_terminal terminal;
    pty_listener *listener;
    int master;
    int slave; /* kept open, or the master would report a hang-up while no client is there */
};

static void release(tl_terminal *terminal)
{
    pty_link *pty = (pty_link *)terminal;
    if (pty->listener) {
        unlink(pty->listener->path);
        pty->listener->link = NULL;
        tl_timer_start(&pty->listener->offer, REPLUG_US);
    }
    close(pty->slave);
    close(pty->master);
    free(pty);
}

/* Only a symbolic link to a pseudo-terminal, as an earlier run leaves it, is replaced. */
static bool publish(const char *device, const char *path)
{
    char target[sizeof "/dev/pts/"] = "";
    if (readlink(path, target, sizeof target - 1) > 0 && strcmp(target, "/dev/pts/") == 0) {
        unlink(path);
    }
    return symlink(device, path) == 0;
}

static bool plug_in(pty_listener *listener, tl_error *error)
{
    char device[64];
    pty_link *pty = tl_alloc(sizeof *pty);
    tl_terminal_init(&pty->terminal, listener->path, release);
    pty->master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    bool made = pty->master >= 0 && grantpt(pty->master) == 0 && unlockpt(pty->master) == 0 &&
                ptsname_r(pty->master, device, sizeof device) == 0;
    pty->slave = made ? open(device, O_RDWR | O_NOCTTY | O_CLOEXEC) : -1;
    if (pty->slave < 0 || !tl_terminal_make_raw(pty->slave) || !publish(device, listener->path)) {
        tl_fail(error, TL_FAILED, "cannot make a pseudo-terminal at %s: %s", listener->path,
                strerror(errno));
        release(&pty->terminal);
        return false;
    }
    pty->listener = listener;
    listener->link = pty;
    listener->offered = false;
    return true;
}

static void offer(tl_timer *timer)
{
    pty_listener *listener = TL_CONTAINER(timer, pty_listener, offer);
    tl_error error;
    if (!listener->link && !plug_in(listener, &error)) {
        tl_timer_start(timer, TL_SECOND);
        return;
    }
    listener->offered = true;
    tl_terminal_start(&listener->link->terminal, listener->link->master);
    listener->listener.accept(listener->listener.owner, &listener->link->terminal.link);
}

static void destroy_listener(tl_listener *base)
{
    pty_listener *listener = (pty_listener *)base;
    if (listener->link) {
        unlink(listener->path);
        listener->link->listener = NULL;
        if (!listener->offered) {
            tl_link_close(&listener->link->terminal.link);
        }
    }
    tl_timer_stop(&listener->offer);
    free(listener->path);
    free(listener);
}

tl_listener *tl_pty_listen(tl_address *address, tl_error *error)
{
    pty_listener *listener = tl_alloc(sizeof *listener);
    listener->listener.destroy = destroy_listener;
    listener->path = tl_strdup(address->name);
    listener->offer.fire = offer;
    if (!plug_in(listener, error)) {
        destroy_listener(&listener->listener);
        return NULL;
    }
    tl_timer_start(&listener->offer, 0);
    return &listener->listener;
}
