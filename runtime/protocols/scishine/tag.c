#include "protocols/scishine/tag.h"

#include "protocols/arguments.h"

enum { STAT_SIZE_BITS = 0x3F, STAT_HAS_STATUS = 0x40, STATUS_ANTENNA_BITS = 0x07 };
enum { PC_BYTES = 2, XPC_BYTES = 2, PC_HAS_XPC = 0x0200, PC_WORDS_SHIFT = 11 };

static bool check_parts(const tl_value *record, tl_error *error)
{
    /* A reply's status is let through, so that its record can be passed back as it is. */
    static const char *const parts[] = { "EPC", "PC", "XPC", "status", NULL };
    return tl_argument_only(record, "part of tagID", parts, error) &&
           (tl_value_get(record, "EPC") || tl_argument_missing("tagID.EPC", error));
}

bool scishine_tag_write(tl_buffer *bytes, const tl_value *given, tl_error *error)
{
    bool in_parts = given->kind == TL_RECORD;
    if (in_parts && !check_parts(given, error)) {
        return false;
    }
    const tl_value *epc = in_parts ? tl_value_get(given, "EPC") : given;
    const tl_value *given_pc = tl_value_get(given, "PC");
    const tl_value *xpc = tl_value_get(given, "XPC");
    size_t stat_at = bytes->size;
    size_t room = STAT_SIZE_BITS - PC_BYTES - (xpc ? XPC_BYTES : 0);
    tl_buffer_add_uint(bytes, 0, 1 + PC_BYTES);
    if ((xpc && !tl_argument_hex(xpc, "tagID.XPC", XPC_BYTES, XPC_BYTES, bytes, error)) ||
        !tl_argument_hex(epc, "tagID", given_pc ? 0 : 1, room, bytes, error)) {
        return false;
    }
    size_t size = bytes->size - stat_at - 1;
    int64_t pc = (int64_t)((size - PC_BYTES) / 2 << PC_WORDS_SHIFT) | (xpc ? PC_HAS_XPC : 0);
    if (given_pc && !tl_argument_integer(given_pc, "tagID.PC", 0, UINT16_MAX, &pc, error)) {
        return false;
    }
    if (!xpc != !(pc & PC_HAS_XPC)) {
        return tl_fail(error, TL_MISUSE, "tagID must have an XPC exactly if its PC has bit 0x200");
    }
    tl_buffer_set_uint(bytes, stat_at, size, 1);
    tl_buffer_set_uint(bytes, stat_at + 1, (uint64_t)pc, PC_BYTES);
    return true;
}

bool scishine_tag_read(tl_cursor *cursor, scishine_tag *tag)
{
    uint8_t stat = tl_cursor_u8(cursor);
    tl_cursor id = tl_cursor_over(tl_cursor_bytes(cursor, stat & STAT_SIZE_BITS));
    *tag = (scishine_tag){ .read.has_pc = id.rest.size > 0, .has_status = stat & STAT_HAS_STATUS };
    if (tag->read.has_pc) {
        tag->read.pc = tl_cursor_u16(&id);
        tag->read.xpc = tl_cursor_bytes(&id, tag->read.pc & PC_HAS_XPC ? XPC_BYTES : 0);
        tag->read.id = id.rest;
    }
    if (tag->has_status) {
        tag->status = tl_cursor_u8(cursor);
        tag->read.antenna = (uint16_t)((tag->status & STATUS_ANTENNA_BITS) + 1);
    }
    return !cursor->overrun && !id.overrun;
}

void scishine_tag_describe(tl_arena *arena, tl_value *parent, const char *name,
                           const scishine_tag *tag)
{
    tl_value *record = tl_value_add(arena, parent, name, TL_RECORD);
    tl_value_add_integer(arena, record, "PC", tag->read.pc);
    if (tag->read.xpc.size) {
        tl_value_add_bytes(arena, record, "XPC", TL_HEX, tag->read.xpc);
    }
    tl_value_add_bytes(arena, record, "EPC", TL_HEX, tag->read.id);
    if (tag->has_status) {
        tl_value_add_integer(arena, record, "status", tag->status);
    }
}
