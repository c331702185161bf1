#include "protocols/modbus/frame.h"

#include "base/memory.h"
#include "protocols/results.h"

enum { UNIT_AND_CODE_BYTES = 2, ECHO_BYTES = 4 };

static const modbus_function functions[] = {
    { "Read Coils", 1, MODBUS_READS, true, 2000 },
    { "Read Discrete Inputs", 2, MODBUS_READS, true, 2000 },
    { "Read Holding Registers", 3, MODBUS_READS, false, 125 },
    { "Read Input Registers", 4, MODBUS_READS, false, 125 },
    { "Write Single Coil", 5, MODBUS_WRITES_ONE, true, 1 },
    { "Write Single Register", 6, MODBUS_WRITES_ONE, false, 1 },
    { "Write Multiple Coils", 15, MODBUS_WRITES_MANY, true, 1968 },
    { "Write Multiple Registers", 16, MODBUS_WRITES_MANY, false, 123 },
};

static const tl_result exceptions[] = {
    { 1, "ILLEGAL FUNCTION", TL_UNSUPPORTED, "it does not have that function" },
    { 2, "ILLEGAL DATA ADDRESS", TL_RANGE, "it lacks that address (addresses count from 0)" },
    { 3, "ILLEGAL DATA VALUE", TL_RANGE, "it does not accept that count or value" },
    { 4, "SERVER DEVICE FAILURE", TL_FAILED, "it could not carry that out" },
    { 5, "ACKNOWLEDGE", TL_TIMEOUT, "it has accepted the request, but not finished it" },
    { 6, "SERVER DEVICE BUSY", TL_BUSY, "it is busy" },
    { 7, "NEGATIVE ACKNOWLEDGE", TL_FAILED, "it refused" },
    { 8, "MEMORY PARITY ERROR", TL_FAILED, "its memory is damaged" },
    { 10, "GATEWAY PATH UNAVAILABLE", TL_OFFLINE, "the gateway has no way to that unit" },
    { 11, "GATEWAY TARGET DEVICE FAILED TO RESPOND", TL_TIMEOUT,
      "the unit behind the gateway does not answer (check its number, power and wiring)" },
};

const modbus_function *modbus_function_at(size_t index)
{
    return index < TL_COUNT(functions) ? &functions[index] : NULL;
}

const modbus_function *modbus_function_of(uint8_t code)
{
    for (size_t i = 0; i < TL_COUNT(functions); i++) {
        if (functions[i].code == code) {
            return &functions[i];
        }
    }
    return NULL;
}

size_t modbus_values_size(const modbus_function *function, size_t count)
{
    return function->bits ? (count + 7) / 8 : 2 * count;
}

uint16_t modbus_value_at(const modbus_function *function, tl_bytes values, size_t index)
{
    tl_cursor at = tl_cursor_over(tl_bytes_after(values, function->bits ? index / 8 : 2 * index));
    return (uint16_t)(function->bits ? tl_cursor_u8(&at) >> index % 8 & 1 : tl_cursor_u16(&at));
}

tl_result modbus_exception(uint8_t number)
{
    return tl_result_in(exceptions, TL_COUNT(exceptions), number, "it refused");
}

modbus_frame modbus_frame_read(tl_bytes input)
{
    tl_cursor cursor = tl_cursor_over(input);
    modbus_frame frame = { .transaction = tl_cursor_u16(&cursor) };
    uint16_t protocol = tl_cursor_u16(&cursor);
    size_t length = tl_cursor_u16(&cursor);
    if (cursor.overrun) {
        return frame;
    }
    if (protocol != 0 || length < UNIT_AND_CODE_BYTES ||
        length > MODBUS_MAX_FRAME_BYTES - MODBUS_PREFIX_BYTES) {
        frame.fault = "it has no Modbus TCP header";
        return frame;
    }
    frame.unit = tl_cursor_u8(&cursor);
    frame.code = tl_cursor_u8(&cursor);
    frame.data = tl_cursor_bytes(&cursor, length - UNIT_AND_CODE_BYTES);
    frame.size = cursor.overrun ? 0 : MODBUS_PREFIX_BYTES + length;
    return frame;
}

modbus_request modbus_request_in(const modbus_frame *frame)
{
    tl_cursor data = tl_cursor_over(frame->data);
    modbus_request request = { .function = modbus_function_of(frame->code),
                               .transaction = frame->transaction,
                               .unit = frame->unit };
    request.address = tl_cursor_u16(&data);
    request.quantity = tl_cursor_u16(&data);
    return request;
}

static const char *exception_mismatch(tl_bytes data)
{
    enum { LAST_EXCEPTION = 11 };
    bool is_known = data.size == 1 && data.data[0] >= 1 && data.data[0] <= LAST_EXCEPTION;
    return is_known ? NULL : "it has an exception that Modbus does not define";
}

static const char *values_mismatch(const modbus_request *request, tl_bytes data)
{
    size_t size = modbus_values_size(request->function, request->quantity);
    return data.size == 1 + size && data.data[0] == size ? NULL : "it has another number of values";
}

static const char *echo_mismatch(const modbus_request *request, const modbus_frame *reply)
{
    modbus_request echo = modbus_request_in(reply);
    if (reply->data.size != ECHO_BYTES) {
        return "it has the wrong length";
    }
    if (echo.address != request->address) {
        return "it echoes another address";
    }
    if (echo.quantity == request->quantity) {
        return NULL;
    }
    return request->function->action == MODBUS_WRITES_ONE ? "it echoes another value"
                                                          : "it echoes another count";
}

const char *modbus_mismatch(const modbus_request *request, const modbus_frame *reply)
{
    if (reply->transaction != request->transaction) {
        return "it has another transaction id";
    }
    if (reply->unit != request->unit) {
        return "it comes from another unit";
    }
    if ((reply->code & ~MODBUS_EXCEPTION_BIT) != request->function->code) {
        return "it is for another function";
    }
    if (reply->code & MODBUS_EXCEPTION_BIT) {
        return exception_mismatch(reply->data);
    }
    return request->function->action == MODBUS_READS ? values_mismatch(request, reply->data)
                                                     : echo_mismatch(request, reply);
}
