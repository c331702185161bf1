/* Internal: the transport layer. A frame is AA, dst, src, plsize, the payload, a CRC and 55. */
#pragma once

#include "base/bytes.h"

enum { SCISHINE_HEAD = 0xAA, SCISHINE_MAX_PAYLOAD_BYTES = 1000, SCISHINE_NODE_BITS = 0x7F };

/* A payload starts with cmd and errno. */
enum { SCISHINE_PDU_HEADER_BYTES = 2, SCISHINE_REQUEST_ERRNO = -128 };

typedef struct {
    uint8_t dst, src;
    bool has_crc;
    uint16_t crc, right_crc; /* they differ only in a frame whose one fault is its CRC */
    size_t payload_size;
    uint8_t payload[SCISHINE_MAX_PAYLOAD_BYTES];
} scishine_frame;

static inline int32_t scishine_take_errno(tl_cursor *payload)
{
    return (tl_cursor_u8(payload) ^ 0x80) - 0x80;
}

/* Appends a frame from the host. */
void scishine_frame_write(tl_buffer *bytes, uint8_t dst, bool with_crc, tl_bytes payload);
/* Appends a frame that was read, and may have been changed, with a CRC that fits. */
void scishine_frame_rewrite(tl_buffer *bytes, const scishine_frame *frame);

/* Reads the frame whose head starts `input`, and returns how many bytes to pass over, or 0 if it
 * needs more. `fault` is NULL if they were a sound frame. */
size_t scishine_frame_read(tl_bytes input, scishine_frame *frame, const char **fault);
