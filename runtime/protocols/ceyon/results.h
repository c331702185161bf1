/* Internal: the error codes that follow a NAK. */
#pragma once

#include "protocols/protocol.h"

/* Always a failure, whatever the number. */
tl_result ceyon_result(uint8_t number);
