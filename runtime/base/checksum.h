/* The checksums that devices commonly use. */
#pragma once

#include "base/value.h"

typedef enum { TL_CHECK_NONE, TL_CHECK_XOR, TL_CHECK_SUM, TL_CHECK_LRC, TL_CHECK_CRC } tl_check;

typedef struct {
    tl_check method;
    unsigned width; /* in bits, from 1 to 32 */
    /* Of a CRC, as catalogues give them: none is bit-reversed, even if `reflected` is set. */
    uint32_t poly, init, xor_out;
    bool reflected;
} tl_checksum;

uint32_t tl_checksum_of(const tl_checksum *checksum, tl_bytes bytes);
/* In whole bytes. 0 for TL_CHECK_NONE. */
size_t tl_checksum_size(const tl_checksum *checksum);
/* From a record with the struct's field names. Anything that is no checksum gives TL_CHECK_NONE. */
tl_checksum tl_checksum_from(const tl_value *record);
