/* Internal: turns the payload of a sound frame into a reply. */
#pragma once

#include "protocols/protocol.h"
#include "protocols/scishine/frame.h"
#include "protocols/scishine/request.h"

/* No request has this id, so a reply that carries it is counted as late. */
#define SCISHINE_NO_REQUEST UINT32_MAX

/* `awaited` is the id of the request that went out last. The reply gets that id only if it comes
 * from that node, names that command and has the shape that the request calls for. */
void scishine_deliver(const scishine_frame *frame, uint32_t awaited, tl_sink *sink);
