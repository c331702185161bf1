/* Internal: the wire format of "CAEN UHF RFID Readers Communication Protocol". A message is a
 * header (FIXED, message id, vendor id, length) and a chain of attribute-value pairs, each of them
 * RESERVED, length, type and value. Both lengths count their own headers. */
#pragma once

#include "base/bytes.h"

enum {
    CAEN_FIXED_COMMAND = 0x8001,
    CAEN_FIXED_RESPONSE = 0x0001,
    CAEN_VENDOR_ID = 21336,
    CAEN_ABORT_BYTE = 0xAB, /* sent alone, without a header */

    CAEN_HEADER_BYTES = 10,
    CAEN_AVP_HEADER_BYTES = 6,
    CAEN_OPENING_BYTES = 18, /* the header and the CommandName AVP */
    CAEN_MAX_MESSAGE_BYTES = 0xFFFF,
    CAEN_MAX_NAME_BYTES = 30, /* with the NUL */
    CAEN_MAX_TAG_VALUE_BYTES = 128,
};

typedef struct {
    uint16_t id, length;
} caen_header;

typedef struct {
    uint16_t reserved, length, type;
} caen_avp_header;

typedef struct {
    uint16_t type;
    tl_bytes value;
} caen_avp;

/* What a decoder made of the start of its input. With neither member set, it needs more. */
typedef struct {
    size_t size; /* 0 if its end is not known */
    const char *fault;
} caen_step;

static inline caen_header caen_header_of(tl_bytes message)
{
    tl_cursor cursor = tl_cursor_over(message);
    caen_header header;
    tl_cursor_u16(&cursor);
    header.id = tl_cursor_u16(&cursor);
    tl_cursor_u32(&cursor);
    header.length = tl_cursor_u16(&cursor);
    return header;
}

static inline caen_avp_header caen_take_avp_header(tl_cursor *cursor)
{
    caen_avp_header header;
    header.reserved = tl_cursor_u16(cursor);
    header.length = tl_cursor_u16(cursor);
    header.type = tl_cursor_u16(cursor);
    return header;
}

static inline caen_avp caen_take_avp(tl_cursor *cursor)
{
    caen_avp_header header = caen_take_avp_header(cursor);
    size_t size = (size_t)header.length - CAEN_AVP_HEADER_BYTES;
    return (caen_avp){ header.type, tl_cursor_bytes(cursor, size) };
}

static inline uint32_t caen_number(tl_bytes value)
{
    tl_cursor cursor = tl_cursor_over(value);
    return (uint32_t)tl_cursor_uint(&cursor, value.size);
}

/* The value of the CommandName AVP that opens every body. */
static inline uint16_t caen_take_command(tl_cursor *body)
{
    return (uint16_t)caen_number(caen_take_avp(body).value);
}

/* A string, up to its NUL. */
static inline tl_bytes caen_text(tl_bytes value)
{
    return tl_bytes_of(value.data, strnlen((const char *)value.data, value.size));
}
