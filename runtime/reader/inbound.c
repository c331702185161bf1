#include "reader/inbound.h"

#include "reader/intake.h"

#include <stdio.h>
#include <stdlib.h>

struct tl_inbound {
    tl_listener *listener;
    tl_inbound_target target;
    tl_node peers;
    size_t peer_count;
    const tl_value *setup;
    uint64_t bytes_received;
};

typedef struct {
    tl_node node;
    tl_inbound *inbound;
    tl_link *link;
    tl_intake intake;
    tl_tap *tap; /* NULL unless the reader has a label */
    tl_trace_label label;
} peer;

static void remove_peer(peer *gone)
{
    gone->inbound->peer_count--;
    tl_node_remove(&gone->node);
    tl_tap_free(gone->tap);
    tl_intake_free(&gone->intake);
    free(gone);
}

static void close_oldest_peer(tl_inbound *inbound)
{
    peer *oldest = TL_CONTAINER(tl_list_take(&inbound->peers), peer, node);
    tl_tap_event(oldest->tap, &oldest->label, "close", "");
    tl_link_close(oldest->link);
    remove_peer(oldest);
}

static void on_decoded(tl_intake *intake)
{
    TL_CONTAINER(intake, peer, intake)->inbound->target.decoded(intake->sink);
}

static void on_received(void *owner, tl_bytes bytes)
{
    peer *from = owner;
    from->inbound->bytes_received += bytes.size;
    tl_tap_received(from->tap, bytes, from->intake.codec.partial.size == 0);
    tl_intake_feed(&from->intake, bytes);
}

static void on_closed(void *owner, const char *reason)
{
    peer *gone = owner;
    tl_tap_event(gone->tap, &gone->label, "lost", reason);
    tl_intake_give_up(&gone->intake);
    const tl_inbound_target *target = &gone->inbound->target;
    remove_peer(gone);
    target->lost(target->sink);
}

static void trace_peer(peer *added, const tl_inbound_target *target)
{
    static unsigned last_number;
    if (target->label->text[0]) {
        snprintf(added->label.text, sizeof added->label.text, "%.*s@%u", TL_MAX_READER_LABEL_BYTES,
                 target->label->text, ++last_number);
        added->tap = tl_tap_new(target->protocol, &added->label);
        tl_tap_event(added->tap, &added->label, "open", "");
    }
}

/* At the limit the oldest goes: a reader that rebooted has left it open. */
static void on_accept(void *owner, tl_link *link)
{
    static const tl_link_events events = { .received = on_received, .closed = on_closed };
    tl_inbound *inbound = owner;
    if (inbound->peer_count == inbound->target.max_links) {
        tl_intake_give_up(&TL_CONTAINER(inbound->peers.next, peer, node)->intake);
        close_oldest_peer(inbound);
    }
    peer *added = tl_alloc(sizeof *added);
    added->inbound = inbound;
    added->link = link;
    tl_intake_init(&added->intake, inbound->target.protocol, inbound->target.sink, on_decoded);
    tl_list_append(&inbound->peers, &added->node);
    inbound->peer_count++;
    trace_peer(added, &inbound->target);
    tl_link_adopt(link, &events, added);
    if (inbound->setup) {
        tl_codec_tune(&added->intake.codec, inbound->setup);
    }
    if (inbound->target.joined) {
        inbound->target.joined(inbound->target.sink);
    }
}

tl_inbound *tl_inbound_open(tl_address *address, const tl_inbound_target *target, tl_error *error)
{
    tl_inbound *inbound = tl_alloc(sizeof *inbound);
    inbound->target = *target;
    tl_list_init(&inbound->peers);
    inbound->listener = tl_listen(address, on_accept, inbound, error);
    if (!inbound->listener) {
        free(inbound);
        return NULL;
    }
    return inbound;
}

void tl_inbound_set_up(tl_inbound *inbound, const tl_value *facts)
{
    inbound->setup = facts;
    TL_EACH_NODE (node, &inbound->peers) {
        tl_codec_tune(&TL_CONTAINER(node, peer, node)->intake.codec, facts);
    }
}

tl_link *tl_inbound_newest(const tl_inbound *inbound, tl_codec **codec)
{
    if (inbound->peer_count == 0) {
        return NULL;
    }
    peer *newest = TL_CONTAINER(inbound->peers.previous, peer, node);
    *codec = &newest->intake.codec;
    return newest->link;
}

uint64_t tl_inbound_bytes_received(const tl_inbound *inbound)
{
    return inbound->bytes_received;
}

void tl_inbound_drop_links(tl_inbound *inbound)
{
    while (!tl_list_empty(&inbound->peers)) {
        close_oldest_peer(inbound);
    }
}

void tl_inbound_close(tl_inbound *inbound)
{
    tl_inbound_drop_links(inbound);
    tl_listener_close(inbound->listener);
    free(inbound);
}
