#include "protocols/scishine/frame.h"

#include "protocols/crc.h"

enum { TAIL = 0x55, ESCAPE = 0xFF, HOST = 0 };
enum { HEADER_BYTES = 4, CRC_BYTES = 2, NO_CRC_FLAG = 0x8000, SIZE_BITS = 0x1FFF };

static bool needs_escape(uint8_t byte)
{
    return byte == SCISHINE_HEAD || byte == TAIL || byte == ESCAPE;
}

static void write_frame(tl_buffer *bytes, uint8_t dst, uint8_t src, bool with_crc, tl_bytes payload)
{
    tl_buffer body = { 0 };
    tl_buffer_add_uint(&body, dst, 1);
    tl_buffer_add_uint(&body, src, 1);
    tl_buffer_add_uint(&body, payload.size | (with_crc ? 0 : NO_CRC_FLAG), 2);
    tl_buffer_add(&body, payload);
    if (with_crc) {
        tl_buffer_add_uint(&body, tl_crc16_gen2(tl_buffer_bytes(&body)), CRC_BYTES);
    }
    tl_buffer_add_uint(bytes, SCISHINE_HEAD, 1);
    for (size_t i = 0; i < body.size; i++) {
        if (needs_escape(body.data[i])) {
            tl_buffer_add_uint(bytes, ESCAPE, 1);
        }
        tl_buffer_add_uint(bytes, body.data[i], 1);
    }
    tl_buffer_add_uint(bytes, TAIL, 1);
    tl_buffer_free(&body);
}

void scishine_frame_write(tl_buffer *bytes, uint8_t dst, bool with_crc, tl_bytes payload)
{
    write_frame(bytes, dst, HOST, with_crc, payload);
}

void scishine_frame_rewrite(tl_buffer *bytes, const scishine_frame *frame)
{
    write_frame(bytes, frame->dst, frame->src, frame->has_crc,
                tl_bytes_of(frame->payload, frame->payload_size));
}

/* Takes what lay between head and tail, unescaped. Returns what is wrong with it, or NULL. */
static const char *take_body(tl_bytes body, scishine_frame *frame)
{
    tl_cursor cursor = tl_cursor_over(body);
    frame->dst = tl_cursor_u8(&cursor);
    frame->src = tl_cursor_u8(&cursor);
    uint16_t plsize = tl_cursor_u16(&cursor);
    bool has_crc = !(plsize & NO_CRC_FLAG);
    tl_bytes payload = tl_cursor_bytes(&cursor, plsize & SIZE_BITS);
    uint16_t crc = has_crc ? tl_cursor_u16(&cursor) : 0;
    if (cursor.overrun || cursor.rest.size || payload.size > sizeof frame->payload) {
        return "a frame's length disagrees with its plsize";
    }
    frame->has_crc = has_crc;
    frame->crc = crc;
    frame->right_crc = has_crc ? tl_crc16_gen2(tl_bytes_of(body.data, body.size - CRC_BYTES)) : 0;
    frame->payload_size = tl_bytes_copy(frame->payload, payload).size;
    return frame->crc == frame->right_crc ? NULL : "a frame's CRC is wrong";
}

/* Known early, so that noise with a head in it does not hold up a time-out. */
static bool is_too_long(const uint8_t *body, size_t size)
{
    if (size < HEADER_BYTES) {
        return false;
    }
    size_t payload_size = (size_t)(body[2] << 8 | body[3]) & SIZE_BITS;
    return payload_size > SCISHINE_MAX_PAYLOAD_BYTES ||
           size > HEADER_BYTES + payload_size + CRC_BYTES;
}

size_t scishine_frame_read(tl_bytes input, scishine_frame *frame, const char **fault)
{
    uint8_t body[HEADER_BYTES + SCISHINE_MAX_PAYLOAD_BYTES + CRC_BYTES + 1];
    size_t size = 0;
    bool escaped = false;
    *fault = NULL;
    for (size_t at = 1; at < input.size; at++) {
        uint8_t byte = input.data[at];
        if (escaped == needs_escape(byte)) {
            body[size++] = byte;
            escaped = false;
        } else if (escaped) {
            *fault = "a frame escapes a byte that needs no escape";
        } else if (byte == ESCAPE) {
            escaped = true;
        } else if (byte == TAIL) {
            *fault = take_body(tl_bytes_of(body, size), frame);
            return at + 1;
        } else {
            *fault = "a frame was cut short";
        }
        if (is_too_long(body, size)) {
            *fault = "a frame is too long";
        }
        if (*fault) {
            return at;
        }
    }
    return 0;
}
