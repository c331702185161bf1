#include "protocols/m100/fields.h"

#include "base/limits.h"
#include "protocols/arguments.h"
#include "protocols/crc.h"

enum { PC_HAS_XPC = 0x0200, XPC_HAS_SECOND_WORD = 0x80, CRC_BYTES = 2 };

static bool add_counted(tl_buffer *data, const m100_field *field, const tl_value *value,
                        tl_error *error)
{
    tl_bytes bytes;
    size_t width = field->width;
    if (!tl_argument_string(value, field->name, width * field->least, width * field->most, &bytes,
                            error)) {
        return false;
    }
    tl_buffer_add_uint(data, bytes.size / width, width);
    tl_buffer_add(data, bytes);
    return bytes.size % width == 0 ||
           tl_fail(error, TL_MISUSE, "%s must be whole words of two bytes", field->name);
}

static bool add_field(tl_buffer *data, const m100_field *field, const tl_value *arguments,
                      tl_error *error)
{
    const tl_value *value = tl_value_get(arguments, field->name);
    if (field->kind == M100_RESERVED || !value) {
        tl_buffer_add_uint(data, field->kind == M100_RESERVED ? field->most : 0, field->width);
        return field->kind == M100_RESERVED || field->optional ||
               tl_argument_missing(field->name, error);
    }
    if (field->kind == M100_FLAG) {
        bool on = false;
        bool valid = tl_argument_boolean(value, field->name, &on, error);
        tl_buffer_add_uint(data, on ? field->most : 0, 1);
        return valid;
    }
    if (field->kind == M100_PASSWORD || field->kind == M100_MASK) {
        size_t size = field->kind == M100_MASK
                          ? (size_t)(tl_value_get(arguments, "bits")->integer + 7) / 8
                          : field->width;
        return tl_argument_hex(value, field->name, size, size, data, error);
    }
    return field->kind == M100_COUNTED
               ? add_counted(data, field, value, error)
               : tl_argument_add_integer(value, field->name, field->least, field->most,
                                         field->width, data, error);
}

bool m100_fields_write(tl_buffer *data, const m100_field *fields, const tl_value *arguments,
                       tl_error *error)
{
    while (fields->name && add_field(data, fields, arguments, error)) {
        fields++;
    }
    return !fields->name;
}

/* The module passes on what the tag sent, which has any XPC between the PC and the EPC. */
static bool take_identity(tl_bytes bytes, tl_read *read)
{
    tl_cursor cursor = tl_cursor_over(bytes);
    *read = (tl_read){ .has_pc = true, .pc = tl_cursor_u16(&cursor) };
    if (read->pc & PC_HAS_XPC && cursor.rest.size) {
        read->xpc = tl_cursor_bytes(&cursor, cursor.rest.data[0] & XPC_HAS_SECOND_WORD ? 4 : 2);
    }
    read->id = cursor.rest;
    return !cursor.overrun && read->id.size <= TL_MAX_ID_BYTES;
}

void m100_read_describe(const tl_read *read, tl_arena *arena, tl_value *record)
{
    tl_value_add_bytes(arena, record, "tag", TL_HEX, read->id);
    tl_value_add_integer(arena, record, "pc", read->pc);
    if (read->has_rssi) {
        tl_value_add_integer(arena, record, "rssi", read->rssi_centi_dbm / 100);
    }
}

static void take_field(tl_cursor *cursor, const m100_field *field, tl_arena *arena,
                       tl_value *record)
{
    size_t size = cursor->rest.size;
    tl_kind kind = field->kind == M100_TEXT ? TL_TEXT : TL_DATA;
    tl_read read;
    switch (field->kind) {
    case M100_UINT:
    case M100_RESERVED:
    case M100_STATUS:
        size = field->width ? field->width : 1;
        tl_value_add_integer(arena, record, field->name, (int64_t)tl_cursor_uint(cursor, size));
        return;
    case M100_FLAG:
        tl_value_add_boolean(arena, record, field->name, tl_cursor_u8(cursor) != 0);
        return;
    case M100_TAG:
        size = tl_cursor_u8(cursor);
        cursor->overrun |= !take_identity(tl_cursor_bytes(cursor, size), &read);
        m100_read_describe(&read, arena, record);
        return;
    case M100_COUNTED:
        size = field->width * tl_cursor_uint(cursor, field->width);
        break;
    case M100_PASSWORD:
    case M100_MASK:
        size = field->width ? field->width : size;
        kind = TL_HEX;
        break;
    case M100_TEXT:
    case M100_DATA:
        break;
    }
    tl_value_add_bytes(arena, record, field->name, kind, tl_cursor_bytes(cursor, size));
}

bool m100_fields_read(tl_bytes data, const m100_field *fields, tl_arena *arena, tl_value *record)
{
    tl_cursor cursor = tl_cursor_over(data);
    for (; fields->name; fields++) {
        take_field(&cursor, fields, arena, record);
    }
    return !cursor.overrun && cursor.rest.size == 0;
}

bool m100_failure_read(tl_bytes data, tl_arena *arena, tl_value *record)
{
    const m100_field fields[3] = { { "code", .kind = M100_UINT },
                                   { data.size > 1 ? "tag" : NULL, .kind = M100_TAG } };
    return m100_fields_read(data, fields, arena, record);
}

bool m100_notice_read(tl_bytes data, tl_read *read)
{
    tl_cursor cursor = tl_cursor_over(data);
    int32_t dbm = (tl_cursor_u8(&cursor) ^ 0x80) - 0x80;
    tl_bytes sent = tl_cursor_bytes(&cursor, cursor.rest.size - CRC_BYTES);
    bool sound = take_identity(sent, read) && tl_cursor_u16(&cursor) == tl_crc16_gen2(sent);
    read->antenna = 1;
    read->has_rssi = true;
    read->rssi_centi_dbm = 100 * dbm;
    return sound;
}
