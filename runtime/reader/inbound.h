/* Links that a device opens to us. Each is decoded by itself, and what they carry goes to one sink.
 */
#pragma once

#include "link/link.h"
#include "protocols/codec.h"
#include "reader/tap.h"

typedef struct tl_inbound tl_inbound;

typedef struct {
    const tl_protocol *protocol;
    tl_sink *sink;
    void (*decoded)(tl_sink *sink); /* after each batch of bytes */
    void (*lost)(tl_sink *sink);    /* a link has ended, so something may have been missed */
    const tl_trace_label *label;    /* the reader's */
    size_t max_links;
    void (*joined)(tl_sink *sink); /* a link has begun. May be NULL */
} tl_inbound_target;

/* NULL if it cannot listen. Fills in `address->port`. */
tl_inbound *tl_inbound_open(tl_address *address, const tl_inbound_target *target, tl_error *error);
void tl_inbound_close(tl_inbound *inbound);
/* Closes the links, without calling `lost`, and goes on listening. */
void tl_inbound_drop_links(tl_inbound *inbound);
/* Tunes the codec of each link, now and from now on. `facts` is borrowed until the next call. */
void tl_inbound_set_up(tl_inbound *inbound, const tl_value *facts);
/* The newest link and its codec. NULL if there is none. */
tl_link *tl_inbound_newest(const tl_inbound *inbound, tl_codec **codec);
uint64_t tl_inbound_bytes_received(const tl_inbound *inbound);
