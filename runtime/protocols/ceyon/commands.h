/* Internal: the native commands, their fields, and the requests that they make. */
#pragma once

#include "protocols/ceyon/frame.h"
#include "protocols/protocol.h"

/* These two are tl_protocol's `command_name` and `encode`. A command's id is its command byte,
 * which is all that a reply echoes. */
const char *ceyon_command_name(size_t index);
bool ceyon_encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                  tl_error *error);

/* Both return NULL for what the manual does not list. */
const char *ceyon_request_name(ceyon_request request);
const char *ceyon_register_name(uint8_t address);
