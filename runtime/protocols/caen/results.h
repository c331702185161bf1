/* Internal: what the values of ResultCode mean. */
#pragma once

#include "protocols/protocol.h"

/* An unlisted number is TL_FAILED, and has no name. */
tl_result caen_result(uint16_t number);
/* The same, except that finding no tag is success. */
tl_result caen_inventory_result(uint16_t number);
