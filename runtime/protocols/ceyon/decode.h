/* Internal: turns a sound frame into a reply, or into continuous mode's read or notice. What a
 * frame means depends on what was asked. */
#pragma once

#include "protocols/ceyon/uid.h"
#include "protocols/protocol.h"

typedef struct {
    ceyon_request request; /* the last one sent */
    /* By command byte. They outlast their request, so that a late reply is skipped whole. */
    uint8_t data_sizes[UINT8_MAX + 1];
    bool streams_memory;
    ceyon_uid_order uid_order;
    tl_arena arena;
} ceyon_context;

/* Whether it is one of continuous mode's. */
bool ceyon_is_streamed(const ceyon_frame *frame);
void ceyon_deliver(ceyon_frame *frame, ceyon_context *context, tl_sink *sink);
