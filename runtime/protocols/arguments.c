#include "protocols/arguments.h"

#include <inttypes.h>

bool tl_argument_unknown(const char *what, const tl_nearest *nearest, tl_error *error)
{
    const char *best = tl_nearest_best(nearest);
    if (best) {
        return tl_fail(error, TL_MISUSE, "unknown %s \"%s\" (did you mean \"%s\"?)", what,
                       nearest->wanted, best);
    }
    return tl_fail(error, TL_MISUSE, "unknown %s \"%s\"", what, nearest->wanted);
}

bool tl_argument_missing(const char *name, tl_error *error)
{
    return tl_fail(error, TL_MISUSE, "%s is missing", name);
}

bool tl_argument_only(const tl_value *record, const char *what, const char *const *names,
                      tl_error *error)
{
    TL_EACH_ITEM (item, record) {
        tl_nearest nearest = { .wanted = item->name };
        const char *const *name = names;
        for (; *name && strcmp(*name, item->name) != 0; name++) {
            tl_nearest_offer(&nearest, *name);
        }
        if (!*name) {
            return tl_argument_unknown(what, &nearest, error);
        }
    }
    return true;
}

bool tl_argument_integer(const tl_value *value, const char *name, int64_t least, int64_t most,
                         int64_t *integer, tl_error *error)
{
    if (value->kind != TL_INTEGER || value->integer < least || value->integer > most) {
        return tl_fail(error, TL_MISUSE, "%s must be a whole number from %" PRId64 " to %" PRId64,
                       name, least, most);
    }
    *integer = value->integer;
    return true;
}

bool tl_argument_boolean(const tl_value *value, const char *name, bool *boolean, tl_error *error)
{
    if (value->kind != TL_BOOLEAN) {
        return tl_fail(error, TL_MISUSE, "%s must be true or false", name);
    }
    *boolean = value->boolean;
    return true;
}

static bool check_size(const char *name, const char *unit, size_t size, size_t least, size_t most,
                       tl_error *error)
{
    if (size >= least && size <= most) {
        return true;
    }
    if (least == most) {
        return tl_fail(error, TL_MISUSE, "%s must have %zu %s, not %zu", name, least, unit, size);
    }
    return tl_fail(error, TL_MISUSE, "%s must have %zu to %zu %s, not %zu", name, least, most, unit,
                   size);
}

bool tl_argument_string(const tl_value *value, const char *name, size_t least, size_t most,
                        tl_bytes *bytes, tl_error *error)
{
    if (value->kind != TL_TEXT) {
        return tl_fail(error, TL_MISUSE, "%s must be a string", name);
    }
    *bytes = value->bytes;
    return check_size(name, "bytes", bytes->size, least, most, error);
}

bool tl_argument_add_integer(const tl_value *value, const char *name, int64_t least, int64_t most,
                             size_t width, tl_buffer *bytes, tl_error *error)
{
    int64_t integer = 0;
    if (!tl_argument_integer(value, name, least, most, &integer, error)) {
        return false;
    }
    tl_buffer_add_uint(bytes, (uint64_t)integer, width);
    return true;
}

bool tl_argument_add_string(const tl_value *value, const char *name, size_t least, size_t most,
                            tl_buffer *bytes, tl_error *error)
{
    tl_bytes string = { 0 };
    if (!tl_argument_string(value, name, least, most, &string, error)) {
        return false;
    }
    tl_buffer_add(bytes, string);
    return true;
}

bool tl_argument_hex(const tl_value *value, const char *name, size_t least, size_t most,
                     tl_buffer *bytes, tl_error *error)
{
    size_t start = bytes->size;
    size_t size = 0;
    if (value->kind != TL_TEXT ||
        !tl_hex_decode(value->bytes, tl_buffer_extend(bytes, value->bytes.size / 2), &size)) {
        bytes->size = start;
        return tl_fail(error, TL_MISUSE, "%s must be a string of hex digits, two per byte", name);
    }
    bytes->size = start + size;
    return check_size(name, "hex digits", 2 * size, 2 * least, 2 * most, error);
}
