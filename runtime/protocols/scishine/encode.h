/* Internal: turns a native command into a frame. */
#pragma once

#include "protocols/protocol.h"

/* This is tl_protocol's `encode`. Each command also takes `address` (on RS-485), `broadcast` and
 * `crc`. */
bool scishine_encode(size_t index, const tl_value *arguments, uint32_t sequence,
                     tl_command *command, tl_error *error);
