/* serial_line PATH BAUD: a pseudo-terminal that leads to another, and is as slow as a half-duplex
 * line. It prints its path, and then the time, direction and size of whatever it carries.
 *
 * A command is passed on at once, and its reply is held until both would have crossed the line. So
 * the simulator works while the line is busy, and its speed does not count. */
#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

enum { CLIENT, READER, BITS_PER_BYTE = 10 };

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static int open_raw(const char *path)
{
    struct termios raw = { 0 };
    cfmakeraw(&raw);
    int terminal = path ? open(path, O_RDWR | O_NOCTTY) : -1;
    if (tcsetattr(terminal, TCSANOW, &raw) != 0) {
        err(1, "cannot open a pseudo-terminal");
    }
    return terminal;
}

static int make_terminal(void)
{
    int terminal = posix_openpt(O_RDWR | O_NOCTTY);
    unlockpt(terminal);
    open_raw(ptsname(terminal)); /* or it would poll as hung up until the client comes */
    puts(ptsname(terminal));
    return terminal;
}

int main(int count, char **arguments)
{
    if (count != 3) {
        errx(2, "usage: serial_line PATH BAUD");
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    double byte_seconds = BITS_PER_BYTE / strtod(arguments[2], NULL);
    double busy_until = 0;
    struct pollfd ends[] = {
        [CLIENT] = { .fd = make_terminal(), .events = POLLIN },
        [READER] = { .fd = open_raw(arguments[1]), .events = POLLIN },
    };
    while (poll(ends, 2, -1) > 0) {
        char bytes[4096];
        int from = ends[CLIENT].revents ? CLIENT : READER;
        ssize_t size = read(ends[from].fd, bytes, sizeof bytes);
        if (size <= 0) {
            return 0;
        }
        busy_until = (now() > busy_until ? now() : busy_until) + (double)size * byte_seconds;
        printf("%f %c %zd\n", now(), from == CLIENT ? '>' : '<', size);
        while (from == READER && now() < busy_until) {
            /* Sleeping would add its own lateness. */
        }
        if (write(ends[!from].fd, bytes, (size_t)size) != size) {
            err(1, "cannot write");
        }
    }
    return 1;
}
