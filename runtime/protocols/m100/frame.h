/* Internal: a frame is a start byte, type, command, a length of two bytes, data, a sum and an end
 * byte. Nothing is escaped, so only the length tells where it ends. */
#pragma once

#include "base/bytes.h"

enum { M100_START = 0xBB, M100_R200_START = 0xAA };
enum { M100_FROM_HOST, M100_ANSWER, M100_NOTICE };

typedef struct {
    uint8_t start, type, code;
    tl_bytes data;          /* borrowed */
    uint8_t sum, right_sum; /* they differ only in a frame whose one fault is its sum */
} m100_frame;

void m100_frame_write(tl_buffer *bytes, const m100_frame *frame);
/* Reads the frame that starts `input`, and returns how many bytes to pass over, or 0 if it needs
 * more. `fault` is NULL if they were a sound frame, and empty if no frame starts there. */
size_t m100_frame_read(tl_bytes input, m100_frame *frame, const char **fault);
