/* Scishine's UHF readers, on RS-232 and RS-485. Every other header in this folder is internal to
 * it. */
#pragma once

#include "protocols/protocol.h"

extern const tl_protocol tl_protocol_scishine;
