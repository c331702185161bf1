/* Internal: puts an LLRPStatus into words, down to the parameter and the field that it blames. */
#pragma once

#include "protocols/llrp/layout.h"
#include "protocols/protocol.h"

/* `request` is the message that it answers, or NULL. The result's words live in `arena`. */
tl_result llrp_result(const tl_value *status, const llrp_layout *request, tl_arena *arena);
