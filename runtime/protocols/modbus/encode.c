#include "protocols/modbus/encode.h"

#include "protocols/arguments.h"
#include "protocols/modbus/frame.h"

enum { LENGTH_AT = 4, TIMEOUT_MS = 1000 };

static bool add_field(const tl_value *arguments, const char *name, int64_t least, int64_t most,
                      size_t width, tl_buffer *bytes, tl_error *error)
{
    const tl_value *value = tl_value_get(arguments, name);
    return value ? tl_argument_add_integer(value, name, least, most, width, bytes, error)
                 : tl_argument_missing(name, error);
}

static bool add_values(const modbus_function *function, const tl_value *values, tl_buffer *bytes,
                       tl_error *error)
{
    size_t index = 0;
    TL_EACH_ITEM (item, values) {
        int64_t value = 0;
        if (!tl_argument_integer(item, "values", 0, function->bits ? 1 : UINT16_MAX, &value,
                                 error)) {
            return false;
        }
        if (!function->bits) {
            tl_buffer_add_uint(bytes, (uint64_t)value, 2);
        } else if (function->action == MODBUS_WRITES_ONE) {
            tl_buffer_add_uint(bytes, value ? MODBUS_COIL_ON : 0, 2);
        } else if (index % 8 == 0) {
            tl_buffer_add_uint(bytes, (uint64_t)value, 1);
        } else {
            bytes->data[bytes->size - 1] |= (uint8_t)(value << index % 8);
        }
        index++;
    }
    return true;
}

static bool add_write(const modbus_function *function, const tl_value *values, tl_buffer *bytes,
                      tl_error *error)
{
    size_t count = values && values->kind == TL_LIST ? tl_value_count(values) : 0;
    if (count == 0 || count > function->max_count) {
        return tl_fail(error, TL_MISUSE, "values must be a list of 1 to %d", function->max_count);
    }
    if (function->action == MODBUS_WRITES_MANY) {
        tl_buffer_add_uint(bytes, count, 2);
        tl_buffer_add_uint(bytes, modbus_values_size(function, count), 1);
    }
    return add_values(function, values, bytes, error);
}

bool modbus_encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                   tl_error *error)
{
    const modbus_function *function = modbus_function_at(index);
    tl_buffer *bytes = &command->bytes;
    command->id = sequence & UINT16_MAX;
    command->timeout_ms = TIMEOUT_MS;
    tl_buffer_add_uint(bytes, command->id, 2);
    tl_buffer_add_uint(bytes, 0, 4); /* the protocol, and the length */
    if (!add_field(arguments, "unit", 0, UINT8_MAX, 1, bytes, error)) {
        return false;
    }
    tl_buffer_add_uint(bytes, function->code, 1);
    bool encoded = add_field(arguments, "address", 0, UINT16_MAX, 2, bytes, error) &&
                   (function->action == MODBUS_READS
                        ? add_field(arguments, "count", 1, function->max_count, 2, bytes, error)
                        : add_write(function, tl_value_get(arguments, "values"), bytes, error));
    tl_buffer_set_uint(bytes, LENGTH_AT, bytes->size - MODBUS_PREFIX_BYTES, 2);
    return encoded;
}
