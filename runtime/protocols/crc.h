/* The CRC of Gen2 tags, CRC-16/GENIBUS, which some readers also use for their frames. */
#pragma once

#include "base/checksum.h"

static inline uint16_t tl_crc16_gen2(tl_bytes bytes)
{
    static const tl_checksum genibus = { TL_CHECK_CRC, 16, .poly = 0x1021, .init = 0xFFFF,
                                         .xor_out = 0xFFFF };
    return (uint16_t)tl_checksum_of(&genibus, bytes);
}
