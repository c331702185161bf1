/* Ceyon's HF readers. */
#pragma once

#include "protocols/protocol.h"

extern const tl_protocol tl_protocol_ceyon;
