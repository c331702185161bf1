/* Turns one link's traffic into lines of a trace, with a stand-in for each secret. Received bytes
 * wait until their frame is whole, and are then written in the pieces that they came in. */
#pragma once

#include "protocols/protocol.h"
#include "reader/trace_file.h"
#include "reader/traffic.h"

typedef struct tl_masker tl_masker;

typedef struct {
    const tl_protocol *protocol;
    const tl_trace_label *label; /* for what is received before any command */
    /* It has missed some of the link's traffic, which may have held a secret or begun a frame. */
    bool joins_late;
    tl_buffer *lines; /* where they go, with times since the start of uptime; NULL for the trace */
} tl_masker_setup;

tl_masker *tl_masker_new(const tl_masker_setup *setup);
void tl_masker_take(tl_masker *masker, const tl_traffic *traffic);
/* Writes what is still waiting. Accepts NULL. */
void tl_masker_free(tl_masker *masker);
