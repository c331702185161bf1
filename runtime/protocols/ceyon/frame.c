#include "protocols/ceyon/frame.h"

#include "base/text.h"

enum { READER_ID = 0x01, NOT_HEX = -1 };

static void put(tl_buffer *bytes, bool binary, tl_bytes values)
{
    (binary ? tl_buffer_add : tl_buffer_add_hex)(bytes, values);
}

/* Of what is on the wire, so in ASCII of the digits. */
static uint8_t sum_of(tl_bytes bytes)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        sum = (uint8_t)(sum + bytes.data[i]);
    }
    return sum;
}

void ceyon_request_write(tl_buffer *bytes, ceyon_request request, tl_bytes data)
{
    const uint8_t head[] = { READER_ID, request.command, request.address, request.length };
    tl_buffer_add_uint(bytes, CEYON_ENQ, 1);
    put(bytes, request.binary, tl_bytes_of(head, sizeof head));
    put(bytes, request.binary, data);
    uint8_t sum = sum_of(tl_buffer_bytes(bytes));
    put(bytes, request.binary, tl_bytes_of(&sum, 1));
}

static int take(tl_cursor *cursor, bool binary)
{
    if (binary) {
        return tl_cursor_u8(cursor);
    }
    tl_bytes digits = tl_cursor_bytes(cursor, 2);
    uint8_t value = 0;
    size_t size = 0;
    return tl_hex_decode(digits, &value, &size) && size == 1 ? value : NOT_HEX;
}

static bool next_is(const tl_cursor *cursor, uint8_t byte)
{
    return cursor->rest.size && cursor->rest.data[0] == byte;
}

ceyon_request ceyon_request_of(tl_bytes bytes)
{
    tl_cursor cursor = tl_cursor_over(tl_bytes_after(bytes, 1));
    ceyon_request request = { .binary = next_is(&cursor, READER_ID) };
    take(&cursor, request.binary);
    request.command = (uint8_t)take(&cursor, request.binary);
    request.address = (uint8_t)take(&cursor, request.binary);
    request.length = (uint8_t)take(&cursor, request.binary);
    return request;
}

/* Takes `size` bytes of data, or in ASCII as many as come before ETX. */
static bool take_data(tl_cursor *cursor, size_t size, ceyon_frame *frame)
{
    while (frame->binary ? frame->data_size < size : !next_is(cursor, CEYON_ETX)) {
        int value = take(cursor, frame->binary);
        if (value == NOT_HEX || frame->data_size == sizeof frame->data) {
            return false;
        }
        frame->data[frame->data_size++] = (uint8_t)value;
    }
    return frame->start == CEYON_STX || frame->data_size == size;
}

static ceyon_finding take_frame(tl_cursor *cursor, const uint8_t *data_sizes, ceyon_frame *frame)
{
    frame->start = tl_cursor_u8(cursor);
    frame->binary = next_is(cursor, READER_ID);
    bool starts =
        frame->start == CEYON_STX || frame->start == CEYON_ACK || frame->start == CEYON_NAK;
    if (!starts || take(cursor, frame->binary) != READER_ID) {
        return CEYON_NO_FRAME;
    }
    int command = take(cursor, frame->binary);
    if (command == NOT_HEX) {
        return CEYON_DAMAGED;
    }
    frame->command = (uint8_t)command;
    size_t size = frame->start == CEYON_NAK ? 1 : 0;
    if (frame->start == CEYON_STX && frame->binary) {
        size = data_sizes[command];
        if (size == 0) {
            return CEYON_UNMEASURED;
        }
    }
    bool sound = take_data(cursor, size, frame) && tl_cursor_u8(cursor) == CEYON_ETX;
    return sound ? CEYON_WHOLE : CEYON_DAMAGED;
}

ceyon_finding ceyon_frame_read(tl_bytes input, const uint8_t *data_sizes, ceyon_frame *frame)
{
    tl_cursor cursor = tl_cursor_over(input);
    *frame = (ceyon_frame){ 0 };
    ceyon_finding finding = take_frame(&cursor, data_sizes, frame);
    frame->wire_size = input.size - cursor.rest.size;
    return cursor.overrun ? CEYON_PARTIAL : finding;
}

ceyon_finding ceyon_request_read(tl_bytes input, ceyon_frame *frame, uint8_t sums[2])
{
    ceyon_request request = ceyon_request_of(input);
    tl_cursor cursor = tl_cursor_over(tl_bytes_after(input, 1));
    *frame = (ceyon_frame){ .binary = request.binary, .command = request.command };
    if (take(&cursor, request.binary) != READER_ID) {
        return cursor.overrun ? CEYON_PARTIAL : CEYON_NO_FRAME;
    }
    tl_cursor_bytes(&cursor, request.binary ? 3 : 6);
    bool writes = ceyon_writes(request.command);
    int value = 0;
    while (writes && value != NOT_HEX && frame->data_size < request.length) {
        value = take(&cursor, request.binary);
        frame->data[frame->data_size++] = (uint8_t)value;
    }
    sums[1] = sum_of(tl_bytes_of(input.data, input.size - cursor.rest.size));
    value = value == NOT_HEX ? value : take(&cursor, request.binary);
    sums[0] = (uint8_t)value;
    frame->wire_size = input.size - cursor.rest.size;
    return cursor.overrun ? CEYON_PARTIAL : value == NOT_HEX ? CEYON_DAMAGED : CEYON_WHOLE;
}
