#include "protocols/llrp/frame.h"

enum { VERSION_SHIFT = 10, NEWEST_VERSION = 2 };

/* A reader that only speaks LLRP 1.1 says so under its own version. */
static bool is_version(unsigned version)
{
    return version >= LLRP_VERSION && version <= NEWEST_VERSION;
}

/* Looks at as much as has come, so that a wrong length does not swallow the messages after it. */
static bool chain_fits(tl_bytes input, size_t size, size_t *checked)
{
    while (*checked < size && *checked + LLRP_TLV_HEADER_BYTES <= input.size) {
        tl_cursor cursor = tl_cursor_over(tl_bytes_after(input, *checked));
        uint16_t type = tl_cursor_u16(&cursor);
        uint16_t length = tl_cursor_u16(&cursor);
        if (type < LLRP_FIRST_TLV || type > LLRP_LAST_TYPE || length < LLRP_TLV_HEADER_BYTES) {
            return false;
        }
        *checked += length;
    }
    return *checked == size || *checked + LLRP_TLV_HEADER_BYTES <= size;
}

llrp_frame llrp_frame_at(tl_bytes input, llrp_sender sender, size_t *checked)
{
    static const llrp_frame garbage = { .fault = "bytes that belong to no message" };
    if (!is_version(input.data[0] >> (VERSION_SHIFT - 8))) {
        return garbage;
    }
    tl_cursor cursor = tl_cursor_over(input);
    const llrp_layout *layout =
        llrp_layout_of(llrp_messages, tl_cursor_u16(&cursor) & LLRP_LAST_TYPE);
    size_t size = tl_cursor_u32(&cursor);
    llrp_frame frame = { .has_header = true, .layout = layout, .id = tl_cursor_u32(&cursor) };
    if (cursor.overrun) {
        return (llrp_frame){ 0 };
    }
    if (!layout || !(layout->sender & sender) || size < LLRP_HEADER_BYTES) {
        return garbage;
    }
    if (*checked == 0) {
        bool is_opaque = layout->type == LLRP_CUSTOM_MESSAGE;
        *checked = is_opaque ? size : LLRP_HEADER_BYTES + llrp_field_bytes(layout);
    }
    if (size > LLRP_MAX_MESSAGE_BYTES) {
        frame.fault = "a message is longer than 4 MiB";
    } else if (!chain_fits(input, size, checked)) {
        frame.fault = "a message's length disagrees with its parameters";
    } else if (input.size >= size) {
        frame.size = size;
        frame.body = tl_cursor_bytes(&cursor, size - LLRP_HEADER_BYTES);
    }
    return frame;
}

void llrp_add_header(tl_buffer *bytes, uint16_t type, uint32_t id)
{
    tl_buffer_add_uint(bytes, LLRP_VERSION << VERSION_SHIFT | type, 2);
    tl_buffer_add_uint(bytes, LLRP_HEADER_BYTES, 4);
    tl_buffer_add_uint(bytes, id, 4);
}

/* Kept, since every tag read has several. */
static size_t tv_bytes(uint16_t type)
{
    static uint8_t sizes[LLRP_FIRST_TLV];
    if (!sizes[type]) {
        const llrp_layout *layout = llrp_layout_of(llrp_parameters, type);
        sizes[type] = layout ? (uint8_t)llrp_field_bytes(layout) : 0;
    }
    return sizes[type] ? sizes[type] : SIZE_MAX;
}

llrp_parameter llrp_take_parameter(tl_cursor *cursor)
{
    uint16_t type = tl_cursor_u8(cursor);
    size_t size = SIZE_MAX;
    if (type & LLRP_TV_FLAG) {
        type -= LLRP_TV_FLAG;
        size = tv_bytes(type);
    } else {
        type = (uint16_t)(type << 8 | tl_cursor_u8(cursor));
        size_t length = tl_cursor_u16(cursor);
        if (type >= LLRP_FIRST_TLV && type <= LLRP_LAST_TYPE && length >= LLRP_TLV_HEADER_BYTES) {
            size = length - LLRP_TLV_HEADER_BYTES;
        }
    }
    return (llrp_parameter){ type, tl_cursor_bytes(cursor, size) };
}
