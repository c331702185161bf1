#include "protocols/m100/frame.h"

enum { END = 0x7E, R200_END = 0xDD, MAX_DATA_BYTES = 512 };

static uint8_t end_of(const m100_frame *frame)
{
    return frame->start == M100_START ? END : R200_END;
}

static uint8_t sum_of(const m100_frame *frame)
{
    size_t sum = frame->type + frame->code + (frame->data.size >> 8) + frame->data.size;
    for (size_t i = 0; i < frame->data.size; i++) {
        sum += frame->data.data[i];
    }
    return (uint8_t)sum;
}

void m100_frame_write(tl_buffer *bytes, const m100_frame *frame)
{
    tl_buffer_add_uint(bytes, frame->start, 1);
    tl_buffer_add_uint(bytes, frame->type, 1);
    tl_buffer_add_uint(bytes, frame->code, 1);
    tl_buffer_add_uint(bytes, frame->data.size, 2);
    tl_buffer_add(bytes, frame->data);
    tl_buffer_add_uint(bytes, sum_of(frame), 1);
    tl_buffer_add_uint(bytes, end_of(frame), 1);
}

size_t m100_frame_read(tl_bytes input, m100_frame *frame, const char **fault)
{
    tl_cursor cursor = tl_cursor_over(input);
    *frame = (m100_frame){ .start = tl_cursor_u8(&cursor) };
    frame->type = tl_cursor_u8(&cursor);
    frame->code = tl_cursor_u8(&cursor);
    size_t size = tl_cursor_u16(&cursor);
    bool starts = frame->start == M100_START || frame->start == M100_R200_START;
    if (!starts || frame->type > M100_NOTICE || size > MAX_DATA_BYTES) {
        *fault = "";
        return 1;
    }
    frame->data = tl_cursor_bytes(&cursor, size);
    uint8_t sum = tl_cursor_u8(&cursor);
    if (tl_cursor_u8(&cursor) != end_of(frame)) {
        *fault = cursor.overrun ? "a frame was cut short" : "a frame does not end at its length";
        return cursor.overrun ? 0 : 1;
    }
    frame->sum = sum;
    frame->right_sum = sum_of(frame);
    *fault = sum == frame->right_sum ? NULL : "a frame's checksum is wrong";
    return input.size - cursor.rest.size;
}
