#include "protocols/modbus/inspect.h"

#include "protocols/modbus/frame.h"

enum { SPAN_BYTES = 4 }; /* an address, and a count or a value */

typedef struct {
    modbus_request request; /* the last one, until its reply */
    bool in_damage;
} history;

/* Pasted bytes do not say which way they went, and a single write's reply is its own echo. */
static bool is_reply(const history *past, const modbus_frame *frame)
{
    const modbus_function *function = modbus_function_of(frame->code);
    bool is_awaited = past->request.function && past->request.transaction == frame->transaction;
    tl_bytes data = frame->data;
    if (!function) {
        return frame->code & MODBUS_EXCEPTION_BIT;
    }
    if (function->action == MODBUS_READS) {
        return data.size != SPAN_BYTES || (is_awaited && data.data[0] == SPAN_BYTES - 1);
    }
    return function->action == MODBUS_WRITES_ONE ? is_awaited : data.size == SPAN_BYTES;
}

/* Takes a byte count and the values after it, and shows at most `count` of them. */
static void take_values(const modbus_function *function, size_t count, tl_cursor *data,
                        tl_inspector *in)
{
    uint8_t size = tl_cursor_u8(data);
    tl_inspect_number(in, "byte count", size, NULL);
    tl_bytes values = tl_cursor_bytes(data, size < data->rest.size ? size : data->rest.size);
    tl_buffer text = { 0 };
    for (size_t i = 0; i < count && modbus_values_size(function, i + 1) <= values.size; i++) {
        tl_buffer_add_text(&text, i ? " " : "");
        tl_buffer_add_decimal(&text, modbus_value_at(function, values, i));
    }
    tl_inspect_bytes(in, "values", TL_TEXT, tl_buffer_bytes(&text));
    tl_buffer_free(&text);
    data->overrun |= values.size < size;
}

/* Returns the count, or the value. */
static uint16_t take_span(const modbus_function *function, tl_cursor *data, tl_inspector *in)
{
    uint16_t address = tl_cursor_u16(data);
    uint16_t quantity = tl_cursor_u16(data);
    if (data->overrun) {
        return 0;
    }
    bool is_value = function->action == MODBUS_WRITES_ONE;
    const char *state = quantity == MODBUS_COIL_ON ? "on" : quantity == 0 ? "off" : "not valid";
    tl_inspect_number(in, "address", address, NULL);
    tl_inspect_number(in, is_value ? "value" : "count", quantity,
                      is_value && function->bits ? state : NULL);
    return quantity;
}

static void take_data(const modbus_frame *frame, size_t asked_count, tl_inspector *in)
{
    const modbus_function *function = modbus_function_of(frame->code);
    tl_cursor data = tl_cursor_over(frame->data);
    if (frame->code & MODBUS_EXCEPTION_BIT && frame->data.size) {
        tl_inspect_text(in, "exception",
                        tl_inspect_result(in, modbus_exception(tl_cursor_u8(&data))));
    } else if (function && function->action == MODBUS_READS && in->kind == TL_FRAME_REPLY) {
        take_values(function, asked_count, &data, in);
    } else if (function) {
        uint16_t count = take_span(function, &data, in);
        if (function->action == MODBUS_WRITES_MANY && in->kind == TL_FRAME_COMMAND) {
            take_values(function, count, &data, in);
        }
    }
    if (data.overrun) {
        tl_inspect_text(in, "data", "too short for this function");
    } else if (data.rest.size) {
        tl_inspect_bytes(in, function ? "left over" : "data", TL_DATA, data.rest);
    }
}

static void take_frame(history *past, const modbus_frame *frame, tl_inspector *in)
{
    uint8_t code = frame->code & (uint8_t)~MODBUS_EXCEPTION_BIT;
    const modbus_function *function = modbus_function_of(code);
    in->kind = in->received || is_reply(past, frame) ? TL_FRAME_REPLY : TL_FRAME_COMMAND;
    in->name = function ? function->name : tl_inspect_format(in, "function %d", code);
    bool answers = in->kind == TL_FRAME_REPLY && past->request.function;
    const char *mismatch = answers ? modbus_mismatch(&past->request, frame) : NULL;
    tl_inspect_number(in, "transaction", frame->transaction, NULL);
    tl_inspect_number(in, "unit", frame->unit, NULL);
    tl_inspect_number(in, "function", frame->code, NULL);
    take_data(frame, answers && !mismatch ? past->request.quantity : SIZE_MAX, in);
    if (mismatch) {
        tl_inspect_text(in, "does not fit", mismatch);
    }
    past->request = in->kind == TL_FRAME_COMMAND ? modbus_request_in(frame) : (modbus_request){ 0 };
}

static size_t inspect(void *state, tl_bytes input, tl_inspector *in)
{
    history *past = state;
    modbus_frame frame = modbus_frame_read(input);
    if (frame.size) {
        past->in_damage = false;
        take_frame(past, &frame, in);
        return frame.size;
    }
    if (!frame.fault && !in->stalled) {
        return 0;
    }
    const char *cause = frame.fault ? frame.fault : "a frame was cut short";
    size_t size = tl_inspect_damage(in, 1, past->in_damage ? NULL : cause);
    past->in_damage = true;
    return size;
}

const tl_inspection modbus_inspection = { .state_size = sizeof(history), .inspect = inspect };
