/* Internal: hands the replies, reports and alarms of a parsed frame to a sink. */
#pragma once

#include "protocols/simatic/parser.h"
#include "protocols/simatic/request.h"

/* `bytes` are those that were parsed. The values may be changed. */
void simatic_deliver(simatic_parsed parsed, tl_bytes bytes, simatic_requests *requests,
                     tl_sink *sink);
