/* The CAEN family. Every other header in this folder is internal to it. */
#pragma once

#include "protocols/protocol.h"

extern const tl_protocol tl_protocol_caen;
