/* Explains Modbus TCP frames. They hold no secret. */
#pragma once

#include "protocols/inspector.h"

extern const tl_inspection modbus_inspection;
