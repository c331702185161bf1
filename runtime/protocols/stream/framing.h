/* How a device marks its messages. docs/devices/stream.md describes each setting. */
#pragma once

#include "base/checksum.h"

enum {
    STREAM_MAX_MARK_BYTES = 16,
    STREAM_MAX_MESSAGE_BYTES = 1 << 20,
    STREAM_DEFAULT_LIMIT_BYTES = 64 << 10,
};

typedef struct {
    uint8_t data[STREAM_MAX_MARK_BYTES];
    size_t size;
} stream_mark;

typedef enum { STREAM_LINES, STREAM_STOP, STREAM_SIZE, STREAM_LENGTH, STREAM_PAUSE } stream_ending;

/* Zeroed, it means lines. */
typedef struct {
    stream_ending ending;
    stream_mark start, stop;
    size_t limit; /* 0 for the default */
    size_t size;
    size_t length_at, length_size;
    int64_t length_adjust;
    bool length_is_little;
    tl_checksum checksum;
    size_t checksum_from;
    bool checksum_is_little;
    size_t trailer;    /* unchecked bytes after `stop` and the checksum */
    uint64_t pause_us; /* 0 if a message may take any time */
    bool is_typed;     /* the bytes come from a keyboard, so TL_LOST_KEYS is damage */
} stream_framing;

/* From what rfid.internal.stream.framing has checked. Any other record gives some usable framing.
 */
stream_framing stream_framing_from(const tl_value *record);
