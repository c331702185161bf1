#include "protocols/ceyon/decode.h"

#include "protocols/ceyon/results.h"

enum { MISFIT = 0x100 /* in an id, so that it is no request's */ };

static uint16_t channel_of(const ceyon_frame *frame)
{
    return (uint16_t)((frame->command & CEYON_CHANNEL_BITS) + 1);
}

static tl_bytes data_of(const ceyon_frame *frame)
{
    return tl_bytes_of(frame->data, frame->data_size);
}

/* For a frame of one of the channels that holds a UID, which this turns round if need be. */
static tl_read read_of(const ceyon_context *context, ceyon_frame *frame)
{
    static const char *const points[CEYON_CHANNELS] = { "CH1", "CH2", "CH3", "CH4", "CH5" };
    ceyon_uid_orient(frame->data, context->uid_order);
    return (tl_read){ .id = data_of(frame),
                      .point = tl_bytes_of_text(points[channel_of(frame) - 1]),
                      .antenna = channel_of(frame) };
}

static bool answers_request(const ceyon_context *context, const ceyon_frame *frame)
{
    const ceyon_request *request = &context->request;
    /* The write that changes the framing may be acknowledged in the new one. */
    bool may_switch = frame->start == CEYON_ACK && frame->command == CEYON_WRITE_REGISTER;
    if (frame->command != request->command || (frame->binary != request->binary && !may_switch)) {
        return false;
    }
    if (frame->start == CEYON_STX) {
        return ceyon_reads(request->command) &&
               frame->data_size == context->data_sizes[frame->command];
    }
    return frame->start == CEYON_NAK || ceyon_writes(request->command);
}

static void deliver_reply(ceyon_context *context, ceyon_frame *frame, tl_sink *sink)
{
    tl_value *fields = tl_value_add(&context->arena, NULL, NULL, TL_RECORD);
    tl_reply reply = { .id = frame->command, .fields = fields };
    tl_read read;
    if (!answers_request(context, frame)) {
        reply.id |= MISFIT;
    } else if (frame->start == CEYON_NAK) {
        reply.result = ceyon_result(frame->data[0]);
    } else if (ceyon_asks_for_uid(context->request)) {
        read = read_of(context, frame);
        reply.reads = &read;
        reply.read_count = 1;
        tl_value_add_bytes(&context->arena, fields, "UID", TL_HEX, read.id);
    } else if (frame->command == CEYON_READ_REGISTER && frame->data_size == 1) {
        tl_value_add_integer(&context->arena, fields, "Value", frame->data[0]);
    } else if (frame->start == CEYON_STX) {
        tl_value_add_bytes(&context->arena, fields, "Data", TL_DATA, data_of(frame));
    }
    sink->reply(sink, &reply);
}

bool ceyon_is_streamed(const ceyon_frame *frame)
{
    return frame->start == CEYON_STX &&
           (frame->command & ~CEYON_CHANNEL_BITS) == CEYON_CONTINUOUS &&
           channel_of(frame) <= CEYON_CHANNELS;
}

static void deliver_streamed(ceyon_context *context, ceyon_frame *frame, tl_sink *sink)
{
    size_t size = context->data_sizes[frame->command];
    if (size == 0) {
        return;
    }
    if (frame->data_size != size) {
        sink->bad_frame(sink, "a frame of continuous mode has the wrong length");
    } else if (context->streams_memory) {
        tl_value *fields = tl_value_add(&context->arena, NULL, NULL, TL_RECORD);
        tl_value_add_integer(&context->arena, fields, "Channel", channel_of(frame));
        tl_value_add_bytes(&context->arena, fields, "Data", TL_DATA, data_of(frame));
        sink->notice(sink, &(tl_notice){ .kind = "TagData", .fields = fields });
    } else {
        tl_read read = read_of(context, frame);
        sink->read(sink, &read);
    }
}

void ceyon_deliver(ceyon_frame *frame, ceyon_context *context, tl_sink *sink)
{
    (ceyon_is_streamed(frame) ? deliver_streamed : deliver_reply)(context, frame, sink);
    tl_arena_reset(&context->arena);
}
