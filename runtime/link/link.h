/* Moves bytes over TCP, a serial port, a Unix socket or memory, or from a keyboard, and knows
 * nothing of what they mean. A link frees itself after tl_link_close or after its `closed` event.
 * No event is raised from inside a call to this module. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

typedef enum {
    TL_LINK_TCP,
    TL_LINK_SERIAL,
    TL_LINK_MEMORY,
    TL_LINK_LOCAL,
    TL_LINK_KEYBOARD
} tl_link_kind;
typedef enum { TL_LAYOUT_US, TL_LAYOUT_DE } tl_layout;
typedef enum { TL_PARITY_NONE, TL_PARITY_ODD, TL_PARITY_EVEN } tl_parity;
typedef enum { TL_FLOW_NONE, TL_FLOW_RTS_CTS, TL_FLOW_XON_XOFF } tl_flow_control;
typedef enum { TL_PIN_DEFAULT, TL_PIN_OFF, TL_PIN_ON } tl_pin;

typedef struct {
    int baud, data_bits, stop_bits;
    tl_parity parity;
    tl_flow_control flow_control;
    tl_pin rts, dtr;
} tl_line_settings;

typedef struct tl_link tl_link;
typedef struct tl_link_layer tl_link_layer;

typedef struct {
    tl_link_kind kind;
    char name[512]; /* a host, or the path of a port or a socket */
    int port;       /* of TCP, or the number of a listener in memory */
    tl_line_settings line;
    tl_layout layout;           /* of a keyboard */
    const tl_link_layer *layer; /* NULL for a plain link. Borrowed, and used only to open one */
} tl_address;

/* A protocol between a link's owner and its wire, such as TLS. A loadable module provides it. */
struct tl_link_layer {
    tl_link *(*open)(const tl_link_layer *layer, const tl_address *carrier);
};

/* Causes of a link's end that a setting may cure, so that its owner can add advice. */
typedef enum {
    TL_FAULT_NONE,
    TL_FAULT_REFUSED,   /* nothing listens on that port */
    TL_FAULT_TELNET,    /* the other side speaks telnet */
    TL_FAULT_TLS,       /* it speaks TLS, and this link does not */
    TL_FAULT_PLAIN,     /* the reverse */
    TL_FAULT_HANDSHAKE, /* TLS could not be agreed on, or a certificate was refused */
} tl_link_fault;

typedef struct {
    void (*opened)(void *owner); /* not for an accepted link */
    void (*received)(void *owner, tl_bytes bytes);
    void (*closed)(void *owner, const char *reason); /* also if it never opened */
} tl_link_events;

tl_link *tl_link_open(const tl_address *address, const tl_link_events *events, void *owner);
/* For an open link. Writes made in one turn of the loop go out together. */
void tl_link_write(tl_link *link, tl_bytes bytes);
void tl_link_flush(tl_link *link);
/* What was written and is still queued, not counting the one piece that is on its way. */
size_t tl_link_backlog(const tl_link *link);
/* Hands what was written to the system, then closes. No event follows. */
void tl_link_close(tl_link *link);
/* Ends the link: nothing more is sent or received, and `closed` follows later in this turn. */
void tl_link_abort(tl_link *link, tl_link_fault fault, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* For use inside the `closed` event. */
tl_link_fault tl_link_get_fault(const tl_link *link);

typedef struct tl_listener tl_listener;
/* Must pass the link to tl_link_adopt or tl_link_close. */
typedef void tl_accept_fn(void *owner, tl_link *link);

/* Fills in `address->port` if it was 0. A host must be numeric, or "localhost". A serial address
 * makes a pseudo-terminal, and puts a symbolic link to it at that path. A Unix socket replaces a
 * stale one, and fails with TL_BUSY for a live one. A keyboard cannot listen. */
tl_listener *tl_listen(tl_address *address, tl_accept_fn *accept, void *owner, tl_error *error);
void tl_listener_close(tl_listener *listener);
/* Where an accepted TCP link comes from. Empty for any other, and if it is gone already. */
const char *tl_link_client_ip(const tl_link *link);
void tl_link_adopt(tl_link *link, const tl_link_events *events, void *owner);
