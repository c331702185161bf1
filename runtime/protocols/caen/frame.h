/* Internal: finds where a message from the reader starts and ends. The protocol has no checksum,
 * so the only proof of a header's length is that the chain of AVPs ends exactly there. */
#pragma once

#include "protocols/caen/avp.h"

typedef enum { CAEN_NO_HEADER, CAEN_MAYBE_HEADER, CAEN_HEADER } caen_start;

/* Whether `input` starts with a response's FIXED and vendor id. No AVP looks like that. */
caen_start caen_frame_start(tl_bytes input);

/* Checks as much as has arrived of the message that starts `input`. Once it has a size, the message
 * opens with CommandName and each AVP has a possible width. The opening of a stream counts as a
 * message. `checked` starts at 0, and saves going over the same AVPs at the next call. */
caen_step caen_frame_measure(tl_bytes input, size_t *checked);
