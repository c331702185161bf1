/* Internal: turns a whole message into a reply, or into a notification's reads and notice. */
#pragma once

#include "protocols/caen/request.h"
#include "protocols/protocol.h"

/* `message` has passed caen_frame_measure. `request` is the one sent under its id, if known.
 * Returns why it cannot be believed, with nothing of it given to the sink; or NULL. */
const char *caen_deliver(tl_bytes message, const caen_request *request, tl_sink *sink);
