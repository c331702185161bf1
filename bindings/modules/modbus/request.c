#include "request.h"

#include <modbus.h>

static bool take_count(tl_cursor *data, uint16_t max_count, uint16_t *count)
{
    *count = tl_cursor_u16(data);
    return *count >= 1 && *count <= max_count;
}

static bool take_read(const modbus_function *function, tl_cursor *data)
{
    uint16_t count = 0;
    tl_cursor_u16(data);
    return take_count(data, function->max_count, &count);
}

static bool take_write(const modbus_function *function, tl_cursor *data, tl_checked_request *out)
{
    out->writes_coils = function->bits;
    out->write_address = tl_cursor_u16(data);
    if (function->action == MODBUS_WRITES_ONE) {
        out->write_count = 1;
        tl_cursor_u16(data);
        return true;
    }
    bool in_range = take_count(data, function->max_count, &out->write_count);
    size_t size = tl_cursor_bytes(data, tl_cursor_u8(data)).size;
    return in_range && size == modbus_values_size(function, out->write_count);
}

tl_checked_request tl_modbus_check_request(const modbus_frame *frame)
{
    const modbus_function *function = modbus_function_of(frame->code);
    tl_cursor data = tl_cursor_over(frame->data);
    tl_checked_request request = { 0 };
    bool is_sound = false;
    if (frame->code == MODBUS_FC_WRITE_AND_READ_REGISTERS) {
        /* No frame has room for more values than this function may write. */
        is_sound =
            take_read(modbus_function_of(MODBUS_FC_READ_HOLDING_REGISTERS), &data) &&
            take_write(modbus_function_of(MODBUS_FC_WRITE_MULTIPLE_REGISTERS), &data, &request);
    } else if (!function) {
        return (tl_checked_request){ .exception = MODBUS_EXCEPTION_ILLEGAL_FUNCTION };
    } else {
        is_sound = function->action == MODBUS_READS ? take_read(function, &data)
                                                    : take_write(function, &data, &request);
    }
    return is_sound && !data.overrun && data.rest.size == 0
               ? request
               : (tl_checked_request){ .exception = MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE };
}
