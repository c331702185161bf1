/* Internal: explains frames of either direction, and knows where their secrets are. */
#pragma once

#include "protocols/inspector.h"

extern const tl_inspection scishine_inspection;
