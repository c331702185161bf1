/* Internal: turns a command and its arguments into a frame. */
#pragma once

#include "protocols/protocol.h"
#include "protocols/simatic/commands.h"

/* Fails with TL_MISUSE. The caller owns `encoded->bytes` either way. */
bool simatic_encode(const simatic_command *command, const tl_value *arguments, uint32_t id,
                    tl_command *encoded, tl_error *error);

/* These read back a frame that simatic_encode wrote. They use no parser, as a command may be
 * sent from within a sink, while the parser's last message is still in use. */
const simatic_command *simatic_encoded_command(tl_bytes frame); /* NULL for stopCommand */
void simatic_add_encoded_source(tl_buffer *name, tl_bytes frame);
