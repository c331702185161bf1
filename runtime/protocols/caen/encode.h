/* Internal: turns a native command into bytes. Each function appends to an empty `message`, which
 * the caller frees, after a failure too. */
#pragma once

#include "protocols/caen/commands.h"

bool caen_encode_command(const caen_command *command, const tl_value *arguments, uint16_t id,
                         tl_buffer *message, tl_error *error);
/* Any command code with any AVPs, checked one by one and not against each other. */
bool caen_encode_raw(const tl_value *arguments, uint16_t id, tl_buffer *message, tl_error *error);
bool caen_encode_abort(const tl_value *arguments, tl_buffer *message, tl_error *error);
