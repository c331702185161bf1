/* Opens serial ports: real ones through libserialport, and pseudo-terminals, which it refuses,
 * through termios. */
#include "link/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <libserialport.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

enum { BAUD_TOLERANCE_PERCENT = 3 };

typedef struct {
    tl_terminal terminal;
    int descriptor;
    struct sp_port *port; /* of a real port, whose descriptor it owns */
    bool locked;
    tl_job announce;
} serial_link;

static void release(tl_terminal *terminal)
{
    serial_link *serial = (serial_link *)terminal;
    tl_job_cancel(&serial->announce);
    if (serial->port && serial->locked) {
        /* Closing waits for unsent bytes, up to 30 s if flow control holds them back. A USB
         * adapter's cannot be discarded, so flow control has to end too. */
        if (sp_output_waiting(serial->port) > 0) {
            sp_flush(serial->port, SP_BUF_OUTPUT);
        }
        tl_terminal_set_flow_control(serial->descriptor, TL_FLOW_NONE);
        ioctl(serial->descriptor, TIOCNXCL);
    }
    if (serial->port) {
        sp_close(serial->port);
        sp_free_port(serial->port);
    } else if (serial->descriptor >= 0) {
        close(serial->descriptor);
    }
    free(serial);
}

static void announce(tl_job *job)
{
    tl_link_opened(&TL_CONTAINER(job, serial_link, announce)->terminal.link);
}

static bool fail_listing_ports(tl_error *error, const char *cause)
{
    tl_buffer names = { 0 };
    struct sp_port **ports = NULL;
    if (sp_list_ports(&ports) == SP_OK) {
        for (size_t i = 0; ports[i]; i++) {
            tl_buffer_add_text(&names, i ? ", " : "this machine has ");
            tl_buffer_add_text(&names, sp_get_port_name(ports[i]));
        }
        sp_free_port_list(ports);
    }
    tl_buffer_add_text(&names, names.size ? "" : "this machine has none: is it plugged in?");
    tl_fail(error, TL_OFFLINE, "%s (%.*s)", cause, (int)names.size, (const char *)names.data);
    tl_buffer_free(&names);
    return false;
}

static bool fail_with_errno(tl_error *error)
{
    switch (errno) {
    case ENOENT:
    case ENXIO:
    case ENODEV:
        return fail_listing_ports(error, "no such port");
    case EIO: /* as for the ttyS devices that Linux makes whether or not they have a UART */
        return fail_listing_ports(error, "no working hardware is behind it");
    case EACCES:
    case EPERM:
        return tl_fail(error, TL_OFFLINE,
                       "permission denied (add this user to the group \"dialout\")");
    case EBUSY:
    case EWOULDBLOCK:
        return tl_fail(error, TL_OFFLINE,
                       "it is in use (by another reader here, another program, or ModemManager?)");
    case ENOTTY:
    case EISDIR:
        return tl_fail(error, TL_OFFLINE, "it is not a serial port");
    default:
        return tl_fail(error, TL_OFFLINE, "%s", strerror(errno));
    }
}

/* Goes by what is read back, since a driver may put another setting in place of one that it lacks
 * and report success. Returns the option that did not take, or NULL. */
static const char *set_speed_and_frame(struct sp_port *port, const tl_line_settings *line)
{
    static const enum sp_parity parities[] = { SP_PARITY_NONE, SP_PARITY_ODD, SP_PARITY_EVEN };
    sp_set_baudrate(port, line->baud);
    sp_set_bits(port, line->data_bits);
    sp_set_parity(port, parities[line->parity]);
    sp_set_stopbits(port, line->stop_bits);

    tl_line_settings actual = { 0 };
    enum sp_parity parity = SP_PARITY_INVALID;
    struct sp_port_config *config = NULL;
    if (sp_new_config(&config) == SP_OK && sp_get_config(port, config) == SP_OK) {
        sp_get_config_baudrate(config, &actual.baud);
        sp_get_config_bits(config, &actual.data_bits);
        sp_get_config_parity(config, &parity);
        sp_get_config_stopbits(config, &actual.stop_bits);
    }
    sp_free_config(config);

    if (abs(actual.baud - line->baud) > line->baud * BAUD_TOLERANCE_PERCENT / 100) {
        return "baud";
    }
    if (actual.data_bits != line->data_bits) {
        return "data_bits";
    }
    if (parity != parities[line->parity]) {
        return "parity";
    }
    return actual.stop_bits != line->stop_bits ? "stop_bits" : NULL;
}

/* libserialport has the parity bit sent, but not checked. A byte that fails is dropped, not
 * replaced, since a protocol without a checksum can only notice a gap. */
static bool check_parity(int descriptor)
{
    struct termios settings;
    if (tcgetattr(descriptor, &settings) != 0) {
        return false;
    }
    settings.c_iflag |= INPCK | IGNPAR;
    return tcsetattr(descriptor, TCSANOW, &settings) == 0;
}

/* Returns the option that the port refuses, or NULL. */
static const char *configure(const serial_link *serial, const tl_line_settings *line)
{
    const char *refused = set_speed_and_frame(serial->port, line);
    if (refused) {
        return refused;
    }
    enum sp_rts rts = line->rts == TL_PIN_ON ? SP_RTS_ON : SP_RTS_OFF;
    if (line->rts && sp_set_rts(serial->port, rts) != SP_OK) {
        return "rts";
    }
    enum sp_dtr dtr = line->dtr == TL_PIN_ON ? SP_DTR_ON : SP_DTR_OFF;
    if (line->dtr && sp_set_dtr(serial->port, dtr) != SP_OK) {
        return "dtr";
    }
    /* These come last, since each call of libserialport rewrites all settings its own way. */
    if (line->parity != TL_PARITY_NONE && !check_parity(serial->descriptor)) {
        return "parity";
    }
    /* Not sp_set_flowcontrol: in libserialport 0.1.1 it can neither begin nor end RTS/CTS. */
    bool controlled = tl_terminal_set_flow_control(serial->descriptor, line->flow_control);
    return controlled ? NULL : "flow_control";
}

/* Checks whether another program has locked the port, without opening it. Root can open even an
 * exclusive port, and that would raise RTS and DTR while the other program uses it. */
static bool is_locked(const struct stat *node)
{
    FILE *locks = fopen("/proc/locks", "re");
    if (!locks) {
        return false;
    }
    char name[64];
    snprintf(name, sizeof name, " %02x:%02x:%ju ", major(node->st_dev), minor(node->st_dev),
             (uintmax_t)node->st_ino);
    char entry[256];
    bool found = false;
    while (!found && fgets(entry, sizeof entry, locks)) {
        found = strstr(entry, " FLOCK ") && strstr(entry, name);
    }
    fclose(locks);
    return found;
}

/* Locks the descriptor that libserialport uses, since its later versions lock that too. */
static bool take_over(serial_link *serial, tl_error *error)
{
    serial->locked = serial->descriptor >= 0 && flock(serial->descriptor, LOCK_EX | LOCK_NB) == 0;
    return (serial->locked && tl_terminal_make_raw(serial->descriptor)) || fail_with_errno(error);
}

static bool open_pseudo_terminal(serial_link *serial, const char *device, tl_error *error)
{
    serial->descriptor = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    return take_over(serial, error);
}

static bool open_real_port(serial_link *serial, const char *device, const tl_line_settings *line,
                           tl_error *error)
{
    struct stat node;
    if (stat(device, &node) != 0) {
        return fail_with_errno(error);
    }
    if (sp_get_port_by_name(device, &serial->port) != SP_OK) {
        serial->port = NULL;
        return tl_fail(error, TL_OFFLINE, "it is not a serial port%s",
                       S_ISCHR(node.st_mode) ? " (/sys/class/tty has none of this name)" : "");
    }
    if (is_locked(&node)) {
        errno = EBUSY;
        return fail_with_errno(error);
    }
    if (sp_open(serial->port, SP_MODE_READ_WRITE) != SP_OK) {
        return fail_with_errno(error);
    }
    sp_get_port_handle(serial->port, &serial->descriptor);
    fcntl(serial->descriptor, F_SETFD, FD_CLOEXEC);
    if (!take_over(serial, error)) {
        return false;
    }
    ioctl(serial->descriptor, TIOCEXCL);
    const char *refused = configure(serial, line);
    return !refused || tl_fail(error, TL_OFFLINE, "the port does not support this \"%s\"", refused);
}

static bool open_port(serial_link *serial, const tl_address *address, tl_error *error)
{
    char device[PATH_MAX];
    if (!realpath(address->name, device)) {
        return fail_with_errno(error);
    }
    bool is_pseudo = strncmp(device, "/dev/pts/", strlen("/dev/pts/")) == 0;
    bool opened = is_pseudo ? open_pseudo_terminal(serial, device, error)
                            : open_real_port(serial, device, &address->line, error);
    if (opened) {
        tcflush(serial->descriptor, TCIFLUSH);
        tl_terminal_start(&serial->terminal, serial->descriptor);
    }
    return opened;
}

tl_link *tl_serial_open(const tl_address *address)
{
    serial_link *serial = tl_alloc(sizeof *serial);
    tl_terminal_init(&serial->terminal, address->name, release);
    serial->descriptor = -1;
    serial->announce.run = announce;
    tl_error error;
    if (open_port(serial, address, &error)) {
        tl_job_queue(&serial->announce);
    } else {
        tl_link_fail(&serial->terminal.link, "cannot open %s: %s", address->name, error.message);
    }
    return &serial->terminal.link;
}
