/* Internal: turns a native command into a frame. */
#pragma once

#include "protocols/protocol.h"

/* This is tl_protocol's `encode`. A command's id is its code. Each also takes `station`. */
bool hitag_encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                  tl_error *error);
