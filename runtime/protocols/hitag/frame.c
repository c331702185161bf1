#include "protocols/hitag/frame.h"

/* The manual allows a length of 241, but no frame in it exceeds 17. A low limit matters, since a
 * stray AA delays replies until as many bytes have come as its length claims. */
enum { MAX_DATA_BYTES = 32 };

uint8_t hitag_block_check(const uint8_t *start, size_t size)
{
    uint8_t sum = 0;
    for (size_t i = HITAG_STATION_AT; i < size; i++) {
        sum ^= start[i];
    }
    return sum;
}

void hitag_frame_write(tl_buffer *bytes, uint8_t station, uint8_t code, tl_bytes data)
{
    const uint8_t header[] = { HITAG_STX, station, (uint8_t)(1 + data.size), code };
    tl_buffer_add(bytes, tl_bytes_of(header, sizeof header));
    tl_buffer_add(bytes, data);
    tl_buffer_add_uint(bytes, hitag_block_check(bytes->data, bytes->size), 1);
    tl_buffer_add_uint(bytes, HITAG_ETX, 1);
}

hitag_frame hitag_frame_read(tl_bytes input)
{
    tl_cursor cursor = tl_cursor_over(input);
    hitag_frame found = { 0 };
    if (tl_cursor_u8(&cursor) != HITAG_STX) {
        return (hitag_frame){ .fault = "bytes that belong to no frame" };
    }
    found.station = tl_cursor_u8(&cursor);
    size_t length = tl_cursor_u8(&cursor);
    if (cursor.overrun) {
        return found;
    }
    if (length == 0 || length - 1 > MAX_DATA_BYTES) {
        return (hitag_frame){ .fault = "a frame has an impossible length" };
    }
    found.status = tl_cursor_u8(&cursor);
    found.data = tl_cursor_bytes(&cursor, length - 1);
    uint8_t check = tl_cursor_u8(&cursor);
    uint8_t end = tl_cursor_u8(&cursor);
    if (cursor.overrun) {
        return found;
    }
    if (end != HITAG_ETX) {
        return (hitag_frame){ .fault = "a frame does not end where its length says" };
    }
    found.size = input.size - cursor.rest.size;
    if (check != hitag_block_check(input.data, found.size - HITAG_TRAILER_BYTES)) {
        return (hitag_frame){ .fault = "a frame's checksum is wrong", .damaged_size = found.size };
    }
    return found;
}
