/* Modules with MagicRF's M100 or QM100 chip, after "MagicRF M100&QM100 Firmware manual" and "R200
 * user protocol", version 2.3.3. Every other header in this folder is internal to it. */
#pragma once

#include "protocols/inspector.h"

extern const tl_protocol tl_protocol_m100;
extern const tl_inspection m100_inspection;
