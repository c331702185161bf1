#include "protocols/caen/values.h"

#include "protocols/arguments.h"
#include "protocols/caen/avp.h"

caen_name caen_name_of(const tl_value *string)
{
    caen_name name = { 0 };
    for (size_t i = 0; i < string->bytes.size && i < sizeof name.text - 1; i++) {
        /* A NUL must not end the name early, and so make it match. */
        name.text[i] = (char)(string->bytes.data[i] ? string->bytes.data[i] : '?');
    }
    return name;
}

static bool encode_choice(const caen_attribute *attribute, const char *name, const tl_value *value,
                          tl_buffer *bytes, tl_error *error)
{
    caen_name wanted = caen_name_of(value);
    tl_nearest nearest = { .wanted = wanted.text };
    for (const caen_choice *choice = attribute->choices; choice->name; choice++) {
        if (strcmp(choice->name, wanted.text) == 0) {
            tl_buffer_add_uint(bytes, choice->number, attribute->least_bytes);
            return true;
        }
        tl_nearest_offer(&nearest, choice->name);
    }
    return tl_argument_unknown(name, &nearest, error);
}

static bool encode_unsigned(const caen_attribute *attribute, const char *name,
                            const tl_value *value, tl_buffer *bytes, tl_error *error)
{
    if (attribute->choices && value->kind == TL_TEXT) {
        return encode_choice(attribute, name, value, bytes, error);
    }
    size_t width = attribute->least_bytes;
    int64_t most = attribute->largest ? attribute->largest : (INT64_C(1) << 8 * width) - 1;
    return tl_argument_add_integer(value, name, 0, most, width, bytes, error);
}

static bool encode_boolean(const char *name, const tl_value *value, tl_buffer *bytes,
                           tl_error *error)
{
    if (value->kind == TL_INTEGER) {
        return tl_argument_add_integer(value, name, 0, UINT16_MAX, 2, bytes, error);
    }
    bool boolean = false;
    if (!tl_argument_boolean(value, name, &boolean, error)) {
        return false;
    }
    tl_buffer_add_uint(bytes, boolean, 2);
    return true;
}

static bool encode_time(const char *name, const tl_value *value, tl_buffer *bytes, tl_error *error)
{
    if (!tl_argument_add_integer(value, name, 0, UINT32_MAX, 4, bytes, error)) {
        return false;
    }
    tl_buffer_add_uint(bytes, 0, 4);
    return true;
}

static bool encode_text(const caen_attribute *attribute, const char *name, const tl_value *value,
                        tl_buffer *bytes, tl_error *error)
{
    tl_bytes text;
    if (!tl_argument_string(value, name, 1, attribute->most_bytes - 1U, &text, error)) {
        return false;
    }
    if (memchr(text.data, 0, text.size)) {
        return tl_fail(error, TL_MISUSE, "%s must not contain a NUL", name);
    }
    tl_buffer_add(bytes, text);
    tl_buffer_add_uint(bytes, 0, 1);
    return true;
}

bool caen_encode_value(const caen_attribute *attribute, const char *name, const tl_value *value,
                       tl_buffer *bytes, tl_error *error)
{
    switch (attribute->format) {
    case CAEN_AS_UNSIGNED:
        return encode_unsigned(attribute, name, value, bytes, error);
    case CAEN_AS_SIGNED:
        return tl_argument_add_integer(value, name, INT16_MIN, INT16_MAX, 2, bytes, error);
    case CAEN_AS_BOOLEAN:
        return encode_boolean(name, value, bytes, error);
    case CAEN_AS_TIME:
        return encode_time(name, value, bytes, error);
    case CAEN_AS_TEXT:
        return encode_text(attribute, name, value, bytes, error);
    case CAEN_AS_HEX:
        return tl_argument_hex(value, name, attribute->least_bytes, attribute->most_bytes, bytes,
                               error);
    case CAEN_AS_DATA:
        break;
    }
    return tl_argument_add_string(value, name, attribute->least_bytes, attribute->most_bytes, bytes,
                                  error);
}

/* The manual's table puts the seconds last, but its example and CAEN's SDKs put them first. */
static double seconds_of(tl_bytes time_stamp)
{
    tl_cursor cursor = tl_cursor_over(time_stamp);
    double seconds = tl_cursor_u32(&cursor);
    return seconds + tl_cursor_u32(&cursor) / 1e6;
}

void caen_decode_value(const caen_attribute *attribute, tl_bytes bytes, tl_arena *arena,
                       tl_value *record)
{
    const char *name = attribute->name;
    switch (attribute->format) {
    case CAEN_AS_UNSIGNED:
        tl_value_add_integer(arena, record, name, caen_number(bytes));
        break;
    case CAEN_AS_SIGNED:
        tl_value_add_integer(arena, record, name, (int16_t)caen_number(bytes));
        break;
    case CAEN_AS_BOOLEAN:
        tl_value_add_boolean(arena, record, name, caen_number(bytes) != 0);
        break;
    case CAEN_AS_TIME:
        tl_value_add_number(arena, record, name, seconds_of(bytes));
        break;
    case CAEN_AS_TEXT:
        tl_value_add_bytes(arena, record, name, TL_TEXT, caen_text(bytes));
        break;
    case CAEN_AS_HEX:
        tl_value_add_bytes(arena, record, name, TL_HEX, bytes);
        break;
    case CAEN_AS_DATA:
        tl_value_add_bytes(arena, record, name, TL_DATA, bytes);
        break;
    }
}
