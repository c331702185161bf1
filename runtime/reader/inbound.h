/* Links that a reader opens to us, to deliver notifications. What they carry goes to one sink. */
#pragma once

#include "link/link.h"
#include "protocols/protocol.h"
#include "reader/tap.h"

typedef struct tl_inbound tl_inbound;

typedef struct {
    const tl_protocol *protocol;
    tl_sink *sink;
    void (*decoded)(tl_sink *sink); /* after each batch of bytes */
    void (*lost)(tl_sink *sink);    /* a link has ended, so something may have been missed */
    const tl_trace_label *label;    /* the reader's */
} tl_inbound_target;

/* NULL if it cannot listen. Fills in `address->port`. */
tl_inbound *tl_inbound_open(tl_address *address, const tl_inbound_target *target, tl_error *error);
void tl_inbound_close(tl_inbound *inbound);
