/* Internal: what the values of errno mean. */
#pragma once

#include "protocols/protocol.h"

/* What `number` means as the errno of a reply to the command with that code. */
tl_result scishine_result(uint8_t code, int32_t number);
