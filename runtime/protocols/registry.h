/* Finds the protocol of a reader family, or of another kind of device. The list is registry.def. */
#pragma once

#include "protocols/protocol.h"

/* From index 0 until NULL: the families' protocols, and all. */
const tl_protocol *tl_protocol_at(size_t index);
const tl_protocol *tl_any_protocol_at(size_t index);
const tl_protocol *tl_protocol_find(const char *name);
