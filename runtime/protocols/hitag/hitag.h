/* The 125 kHz module for Hitag S, Hitag 1 and EM4100 tags. Every other header in this folder is
 * internal to it. */
#pragma once

#include "protocols/protocol.h"

extern const tl_protocol tl_protocol_hitag;
