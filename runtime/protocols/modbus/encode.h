/* Makes a Modbus TCP request from `unit`, `address`, and a read's `count` or a write's `values`. */
#pragma once

#include "protocols/protocol.h"

bool modbus_encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                   tl_error *error);
