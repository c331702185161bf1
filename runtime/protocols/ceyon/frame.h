/* Internal: CAP 1.3 (ASCII), where every byte between the control bytes is two hex digits, and
 * CAP 1.3S (binary). The reader id after the first control byte tells the two framings apart. */
#pragma once

#include "base/bytes.h"

enum { CEYON_STX = 0x02, CEYON_ETX = 0x03, CEYON_ENQ = 0x05, CEYON_ACK = 0x06, CEYON_NAK = 0x15 };

/* In the last three, the low four bits are the channel, from 0. */
enum {
    CEYON_READ_REGISTER = 0x08,
    CEYON_WRITE_REGISTER = 0x18,
    CEYON_READ_TAG = 0x80,
    CEYON_WRITE_TAG = 0x90,
    CEYON_CONTINUOUS = 0xA0,
};

enum {
    CEYON_CHANNELS = 5,
    CEYON_CHANNEL_BITS = 0x0F,
    CEYON_MAX_TRANSFER_BYTES = 112,
    CEYON_UID_BYTES = 8,
    CEYON_UID_MARK = 0xFF, /* as both address and length, it asks for the UID */
};

/* What every request starts with. */
typedef struct {
    bool binary;
    uint8_t command, address, length;
} ceyon_request;

static inline bool ceyon_reads(uint8_t command)
{
    return command == CEYON_READ_REGISTER || (command & ~CEYON_CHANNEL_BITS) == CEYON_READ_TAG;
}

static inline bool ceyon_writes(uint8_t command)
{
    return command == CEYON_WRITE_REGISTER || (command & ~CEYON_CHANNEL_BITS) == CEYON_WRITE_TAG;
}

static inline bool ceyon_asks_for_uid(ceyon_request request)
{
    return request.length == CEYON_UID_MARK;
}

/* Of the reply to a read. */
static inline uint8_t ceyon_data_size(ceyon_request request)
{
    return ceyon_asks_for_uid(request) ? CEYON_UID_BYTES : request.length;
}

void ceyon_request_write(tl_buffer *bytes, ceyon_request request, tl_bytes data);
/* Of bytes from ceyon_request_write. */
ceyon_request ceyon_request_of(tl_bytes bytes);

/* A frame from the reader. */
typedef struct {
    bool binary;
    uint8_t start, command;
    uint8_t data[UINT8_MAX]; /* after NAK, the error code */
    size_t data_size;
    size_t wire_size;
} ceyon_frame;

typedef enum {
    CEYON_WHOLE,
    CEYON_PARTIAL,
    CEYON_UNMEASURED, /* binary data of unknown length; the fields before `data` are set */
    CEYON_DAMAGED,
    CEYON_NO_FRAME,
} ceyon_finding;

/* Binary data is not escaped and may hold ETX, so its length comes from `data_sizes`, which has
 * an entry for each command byte, 0 where it is unknown. */
ceyon_finding ceyon_frame_read(tl_bytes input, const uint8_t *data_sizes, ceyon_frame *frame);
/* Reads a request, whose data goes to `frame`, and the checksum that it has and should have. */
ceyon_finding ceyon_request_read(tl_bytes input, ceyon_frame *frame, uint8_t sums[2]);
