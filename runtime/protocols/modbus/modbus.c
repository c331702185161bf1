/* A Modbus TCP client, for one request at a time. What comes in place of the reply that is due ends
 * that request with TL_PROTOCOL. Nothing marks the start of a frame, so the link is then of no use.
 */
#include "protocols/modbus/encode.h"
#include "protocols/modbus/frame.h"
#include "protocols/modbus/inspect.h"

typedef struct {
    modbus_request awaited;
    uint64_t last_reply_hash;
    /* A frame is collected here, since the time-out would be extended for one left in the input. */
    uint8_t frame[MODBUS_MAX_FRAME_BYTES];
    size_t size;
} link_state;

static const char *command_name(size_t index)
{
    const modbus_function *function = modbus_function_at(index);
    return function ? function->name : NULL;
}

static void sending(void *state, tl_command *command)
{
    modbus_frame frame = modbus_frame_read(tl_buffer_bytes(&command->bytes));
    ((link_state *)state)->awaited = modbus_request_in(&frame);
}

static void deliver(modbus_request request, const modbus_frame *frame, tl_sink *sink)
{
    tl_arena arena = { 0 };
    tl_value *fields = tl_value_add(&arena, NULL, NULL, TL_RECORD);
    tl_reply reply = { .id = request.transaction, .fields = fields };
    const char *fault = frame->fault ? frame->fault : modbus_mismatch(&request, frame);
    if (fault) {
        reply.result = (tl_result){ .code = TL_PROTOCOL, .meaning = fault };
    } else if (frame->code & MODBUS_EXCEPTION_BIT) {
        reply.result = modbus_exception(frame->data.data[0]);
    } else if (request.function->action == MODBUS_READS) {
        tl_value *values = tl_value_add(&arena, fields, "values", TL_LIST);
        for (size_t i = 0; i < request.quantity; i++) {
            tl_value_add_integer(
                &arena, values, NULL,
                modbus_value_at(request.function, tl_bytes_after(frame->data, 1), i));
        }
    }
    sink->reply(sink, &reply);
    tl_arena_free(&arena);
}

static void take_frame(link_state *link, const modbus_frame *frame, tl_sink *sink)
{
    uint64_t hash = tl_bytes_hash(tl_bytes_of(link->frame, link->size), 0);
    modbus_request request = link->awaited;
    link->size = 0;
    if (hash == link->last_reply_hash) {
        return; /* it was sent twice */
    }
    if (request.function) {
        link->awaited.function = NULL;
        link->last_reply_hash = frame->fault ? 0 : hash;
        deliver(request, frame, sink);
    } else {
        sink->bad_frame(sink, frame->fault ? frame->fault : "a reply to no request");
    }
}

static size_t decode(void *state, tl_bytes input, bool stalled, tl_sink *sink)
{
    (void)stalled;
    link_state *link = state;
    for (size_t i = 0; i < input.size; i++) {
        link->frame[link->size++] = input.data[i];
        modbus_frame frame = modbus_frame_read(tl_bytes_of(link->frame, link->size));
        if (frame.size || frame.fault) {
            take_frame(link, &frame, sink);
        }
    }
    return input.size;
}

const tl_protocol tl_protocol_modbus = {
    .name = "modbus",
    .max_in_flight = 1,
    .command_name = command_name,
    .state_size = sizeof(link_state),
    .encode = modbus_encode,
    .sending = sending,
    .decode = decode,
    .inspection = &modbus_inspection,
};
