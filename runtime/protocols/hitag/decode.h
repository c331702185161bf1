/* Internal: turns a sound frame into a reply. */
#pragma once

#include "protocols/hitag/commands.h"
#include "protocols/hitag/frame.h"

typedef struct {
    const hitag_command *command; /* NULL if none was sent */
    uint8_t station;              /* where it went */
} hitag_request;

/* The reply gets the request's id only if it comes from that station and has the right shape. */
void hitag_deliver(const hitag_frame *found, hitag_request request, tl_sink *sink);
