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
#include <termios.h>
#include <unistd.h>

typedef struct {
    tl_terminal terminal;
    int claim; /* holds the lock, from before anything about the port is changed */
    struct sp_port *port;
    tl_job announce;
} serial_link;

static void release(tl_terminal *terminal)
{
    serial_link *serial = (serial_link *)terminal;
    tl_job_cancel(&serial->announce);
    if (serial->port) {
        /* Closing waits for unsent bytes, up to 30 s if flow control holds them back. */
        if (sp_output_waiting(serial->port) > 0) {
            sp_flush(serial->port, SP_BUF_OUTPUT);
        }
        ioctl(serial->claim, TIOCNXCL);
        sp_close(serial->port);
        sp_free_port(serial->port);
    }
    if (serial->claim >= 0) {
        close(serial->claim);
    }
    free(serial);
}

static void announce(tl_job *job)
{
    tl_link_opened(&TL_CONTAINER(job, serial_link, announce)->terminal.link);
}

static bool fail_no_such_port(tl_error *error)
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
    tl_fail(error, TL_OFFLINE, "no such port (%.*s)", (int)names.size, (const char *)names.data);
    tl_buffer_free(&names);
    return false;
}

static bool fail_with_errno(tl_error *error)
{
    switch (errno) {
    case ENOENT:
    case ENXIO:
    case ENODEV:
        return fail_no_such_port(error);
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

static bool configure(struct sp_port *port, const tl_line_settings *line, tl_error *error)
{
    static const enum sp_parity parities[] = { SP_PARITY_NONE, SP_PARITY_ODD, SP_PARITY_EVEN };
    static const enum sp_flowcontrol flows[] = { SP_FLOWCONTROL_NONE, SP_FLOWCONTROL_RTSCTS,
                                                 SP_FLOWCONTROL_XONXOFF };
    const char *refused = NULL;
    if (sp_set_baudrate(port, line->baud) != SP_OK) {
        refused = "baud";
    } else if (sp_set_bits(port, line->data_bits) != SP_OK) {
        refused = "data_bits";
    } else if (sp_set_parity(port, parities[line->parity]) != SP_OK) {
        refused = "parity";
    } else if (sp_set_stopbits(port, line->stop_bits) != SP_OK) {
        refused = "stop_bits";
    } else if (sp_set_flowcontrol(port, flows[line->flow_control]) != SP_OK) {
        refused = "flow_control";
    } else if (line->rts &&
               sp_set_rts(port, line->rts == TL_PIN_ON ? SP_RTS_ON : SP_RTS_OFF) != SP_OK) {
        refused = "rts";
    } else if (line->dtr &&
               sp_set_dtr(port, line->dtr == TL_PIN_ON ? SP_DTR_ON : SP_DTR_OFF) != SP_OK) {
        refused = "dtr";
    }
    return !refused || tl_fail(error, TL_OFFLINE, "the port does not support this \"%s\"", refused);
}

static bool open_real_port(serial_link *serial, const char *device, const tl_line_settings *line,
                           int *descriptor, tl_error *error)
{
    if (sp_get_port_by_name(device, &serial->port) != SP_OK) {
        serial->port = NULL;
        return tl_fail(error, TL_OFFLINE, "it is not a serial port");
    }
    if (sp_open(serial->port, SP_MODE_READ_WRITE) != SP_OK) {
        return fail_with_errno(error);
    }
    sp_get_port_handle(serial->port, descriptor);
    fcntl(*descriptor, F_SETFD, FD_CLOEXEC);
    ioctl(*descriptor, TIOCEXCL);
    return configure(serial->port, line, error);
}

static bool open_port(serial_link *serial, const tl_address *address, tl_error *error)
{
    char device[PATH_MAX];
    if (!realpath(address->name, device)) {
        return fail_with_errno(error);
    }
    serial->claim = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (serial->claim < 0 || !isatty(serial->claim) ||
        flock(serial->claim, LOCK_EX | LOCK_NB) != 0 || !tl_terminal_make_raw(serial->claim)) {
        return fail_with_errno(error);
    }
    int descriptor = serial->claim;
    bool is_pseudo = strncmp(device, "/dev/pts/", strlen("/dev/pts/")) == 0;
    if (!is_pseudo && !open_real_port(serial, device, &address->line, &descriptor, error)) {
        return false;
    }
    tcflush(descriptor, TCIFLUSH);
    tl_terminal_start(&serial->terminal, descriptor);
    return true;
}

tl_link *tl_serial_open(const tl_address *address)
{
    serial_link *serial = tl_alloc(sizeof *serial);
    tl_terminal_init(&serial->terminal, address->name, release);
    serial->claim = -1;
    serial->announce.run = announce;
    tl_error error;
    if (open_port(serial, address, &error)) {
        tl_job_queue(&serial->announce);
    } else {
        tl_link_fail(&serial->terminal.link, "cannot open %s: %s", address->name, error.message);
    }
    return &serial->terminal.link;
}
