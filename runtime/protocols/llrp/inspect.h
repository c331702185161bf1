/* Internal: explains LLRP's messages, and marks their secrets. */
#pragma once

#include "protocols/inspector.h"

extern const tl_inspection llrp_inspection;
