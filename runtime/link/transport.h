/* What each kind of link implements. Internal to link/, and to the modules that add a layer. */
#pragma once

#include "base/loop.h"
#include "link/link.h"

typedef struct {
    /* Takes what it can from `link->unsent`, and sees to the rest later. */
    void (*send)(tl_link *link);
    /* Releases everything, and frees the link now or once libuv has let go. */
    void (*destroy)(tl_link *link);
    bool is_in_memory; /* sending is cheap, so it need not wait for the end of the turn */
} tl_transport;

/* The first member of each transport's own struct. */
struct tl_link {
    const tl_transport *transport;
    const tl_link_events *events;
    void *owner;
    tl_link *carrier; /* for a layer: the link under it, until that has closed */
    tl_buffer unsent;
    tl_job flush, report_failure;
    bool failed;
    tl_link_fault fault;
    char reason[400];
    char client_ip[INET6_ADDRSTRLEN];
};

struct tl_listener {
    void (*destroy)(tl_listener *listener);
    tl_accept_fn *accept;
    void *owner;
};

/* Shared by all links: one thread reads into it, and hands the bytes on at once. */
extern uint8_t tl_link_inbox[64 << 10];

void tl_link_init(tl_link *link, const tl_transport *transport);
/* Ends the link, for a cause that no setting would cure. */
#define tl_link_fail(link, ...) tl_link_abort(link, TL_FAULT_NONE, __VA_ARGS__)
/* These may close the link: do not touch it afterwards. */
void tl_link_opened(tl_link *link);
void tl_link_received(tl_link *link, tl_bytes bytes);

/* Links over any libuv stream, which must come from tl_alloc and becomes the link's. The first
 * reports `status`, the outcome of connecting. For the second, `server->data` is its listener. */
tl_link *tl_stream_opened(uv_stream_t *stream, const char *peer, int status);
void tl_stream_accept(uv_stream_t *server, uv_stream_t *stream);

tl_link *tl_local_open(const tl_address *address);
tl_listener *tl_local_listen(tl_address *address, tl_error *error);
tl_link *tl_tcp_open(const tl_address *address);
tl_link *tl_serial_open(const tl_address *address);
tl_link *tl_keyboard_open(const tl_address *address);
tl_link *tl_memory_open(const tl_address *address);
tl_listener *tl_tcp_listen(tl_address *address, tl_error *error);
tl_listener *tl_pty_listen(tl_address *address, tl_error *error);
tl_listener *tl_memory_listen(tl_address *address, tl_error *error);
