/* Internal: the frames of both directions:
 *
 *   AA  STATION  LENGTH  CMD or STATUS  DATA...  BCC  BB
 *
 * Nothing is escaped, so only LENGTH finds the end. */
#pragma once

#include "base/bytes.h"

enum { HITAG_STX = 0xAA, HITAG_ETX = 0xBB, HITAG_TRAILER_BYTES = 2, HITAG_ANY_STATION = 0x00 };
enum { HITAG_STATION_AT = 1, HITAG_CODE_AT = 3 };

typedef struct {
    size_t size;         /* 0 until it is whole and sound */
    size_t damaged_size; /* instead, if only its checksum is wrong */
    const char *fault;
    uint8_t station, status;
    tl_bytes data;
} hitag_frame;

/* Of a frame's first `size` bytes, without its STX. */
uint8_t hitag_block_check(const uint8_t *start, size_t size);
/* `bytes` is empty. */
void hitag_frame_write(tl_buffer *bytes, uint8_t station, uint8_t code, tl_bytes data);
/* With neither a size nor a fault, it needs more. */
hitag_frame hitag_frame_read(tl_bytes input);
