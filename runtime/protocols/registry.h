/* Finds a family's protocol. The list is registry.def. */
#pragma once

#include "protocols/protocol.h"

/* From index 0 until NULL. */
const tl_protocol *tl_protocol_at(size_t index);
const tl_protocol *tl_protocol_find(const char *name);
