#include "link/transport.h"

#include "base/limits.h"

#include <stdarg.h>
#include <stdio.h>

uint8_t tl_link_inbox[64 << 10];

static const struct {
    tl_link *(*open)(const tl_address *address);
    tl_listener *(*listen)(tl_address *address, tl_error *error);
} kinds[] = {
    [TL_LINK_TCP] = { tl_tcp_open, tl_tcp_listen },
    [TL_LINK_SERIAL] = { tl_serial_open, tl_pty_listen },
    [TL_LINK_MEMORY] = { tl_memory_open, tl_memory_listen },
    [TL_LINK_LOCAL] = { tl_local_open, tl_local_listen },
    [TL_LINK_KEYBOARD] = { tl_keyboard_open, NULL },
};

static void run_flush(tl_job *job)
{
    tl_link_flush(TL_CONTAINER(job, tl_link, flush));
}

static void report_failure(tl_job *job)
{
    tl_link *link = TL_CONTAINER(job, tl_link, report_failure);
    link->events->closed(link->owner, link->reason);
    tl_link_close(link);
}

void tl_link_init(tl_link *link, const tl_transport *transport)
{
    link->transport = transport;
    link->flush.run = run_flush;
    link->report_failure.run = report_failure;
}

tl_link *tl_link_open(const tl_address *address, const tl_link_events *events, void *owner)
{
    const tl_link_layer *layer = address->layer;
    tl_address plain = *address;
    plain.layer = NULL;
    tl_link *link = layer ? layer->open(layer, &plain) : kinds[plain.kind].open(&plain);
    tl_link_adopt(link, events, owner);
    return link;
}

void tl_link_adopt(tl_link *link, const tl_link_events *events, void *owner)
{
    link->events = events;
    link->owner = owner;
}

void tl_link_abort(tl_link *link, tl_link_fault fault, const char *format, ...)
{
    if (link->failed) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(link->reason, sizeof link->reason, format, arguments);
    va_end(arguments);
    link->failed = true;
    link->fault = fault;
    tl_job_queue(&link->report_failure);
}

tl_link_fault tl_link_get_fault(const tl_link *link)
{
    return link->fault;
}

const char *tl_link_client_ip(const tl_link *link)
{
    return link->client_ip;
}

void tl_link_opened(tl_link *link)
{
    if (!link->failed && link->events->opened) {
        link->events->opened(link->owner);
    }
}

void tl_link_received(tl_link *link, tl_bytes bytes)
{
    if (!link->failed) {
        link->events->received(link->owner, bytes);
    }
}

void tl_link_write(tl_link *link, tl_bytes bytes)
{
    if (link->unsent.size + bytes.size > TL_MAX_UNSENT_BYTES) {
        tl_link_fail(link, "the other side has stopped reading");
    }
    if (!link->failed) {
        tl_buffer_add(&link->unsent, bytes);
        (link->transport->is_in_memory ? tl_job_queue : tl_job_queue_last)(&link->flush);
    }
}

void tl_link_flush(tl_link *link)
{
    tl_job_cancel(&link->flush);
    if (!link->failed && link->unsent.size) {
        link->transport->send(link);
    }
}

size_t tl_link_backlog(const tl_link *link)
{
    return link->unsent.size + (link->carrier ? link->carrier->unsent.size : 0);
}

void tl_link_close(tl_link *link)
{
    tl_link_flush(link);
    link->failed = true;
    tl_job_cancel(&link->report_failure);
    tl_buffer_free(&link->unsent);
    link->transport->destroy(link);
}

tl_listener *tl_listen(tl_address *address, tl_accept_fn *accept, void *owner, tl_error *error)
{
    tl_listener *listener = kinds[address->kind].listen(address, error);
    if (listener) {
        listener->accept = accept;
        listener->owner = owner;
    }
    return listener;
}

void tl_listener_close(tl_listener *listener)
{
    listener->destroy(listener);
}
