/* Ceyon's HF readers, after "REM(CRE) 1356 Series Ceyon Access Protocol", version 1.3S. This file
 * fills in the seam: it works out what a frame means, which depends on what was asked. */
#include "protocols/ceyon/ceyon.h"

#include "protocols/ceyon/commands.h"
#include "protocols/ceyon/frame.h"
#include "protocols/ceyon/inspect.h"
#include "protocols/ceyon/results.h"
#include "protocols/ceyon/uid.h"

enum { MISFIT = 0x100 /* in an id, so that it is no request's */ };

typedef struct {
    ceyon_request request; /* the last one sent */
    /* By command byte. They outlast their request, so that a late reply is skipped whole. */
    uint8_t data_sizes[UINT8_MAX + 1];
    bool streams_memory;
    ceyon_uid_order uid_order;
    bool searching; /* nothing sound has come since the last bytes that were skipped */
    tl_arena arena;
} link_state;

static void release(void *state)
{
    tl_arena_free(&((link_state *)state)->arena);
}

static bool is_text(const tl_value *value, const char *text)
{
    return value->kind == TL_TEXT && tl_bytes_equal(value->bytes, tl_bytes_of_text(text));
}

/* `uid_order` is "auto", "as_sent" or "reversed". `stream` is what continuous mode sends: "uid",
 * a number of bytes of memory, or false if that is not known, and its frames are to be dropped. */
static void tune(void *state, const tl_value *facts)
{
    link_state *link = state;
    const tl_value *order = tl_value_get(facts, "uid_order");
    const tl_value *stream = tl_value_get(facts, "stream");
    if (order) {
        link->uid_order = is_text(order, "as_sent")    ? CEYON_AS_SENT
                          : is_text(order, "reversed") ? CEYON_REVERSED
                                                       : CEYON_BY_E0;
    }
    if (stream) {
        link->streams_memory = stream->kind == TL_INTEGER;
        uint8_t size = is_text(stream, "uid") ? CEYON_UID_BYTES : 0;
        memset(link->data_sizes + CEYON_CONTINUOUS,
               link->streams_memory ? (uint8_t)stream->integer : size, CEYON_CHANNELS);
    }
}

static bool asks_for_uid(const ceyon_request *request)
{
    return request->length == CEYON_UID_MARK;
}

static bool asks_for_data(const ceyon_request *request)
{
    return request->command == CEYON_READ_REGISTER ||
           (request->command & ~CEYON_CHANNEL_BITS) == CEYON_READ_TAG;
}

static bool asks_to_write(const ceyon_request *request)
{
    return request->command == CEYON_WRITE_REGISTER ||
           (request->command & ~CEYON_CHANNEL_BITS) == CEYON_WRITE_TAG;
}

static void sending(void *state, tl_command *command)
{
    link_state *link = state;
    ceyon_request request = ceyon_request_of(tl_buffer_bytes(&command->bytes));
    link->request = request;
    if (asks_for_data(&request)) {
        link->data_sizes[request.command] =
            asks_for_uid(&request) ? CEYON_UID_BYTES : request.length;
    }
}

static uint16_t channel_of(const ceyon_frame *frame)
{
    return (uint16_t)((frame->command & CEYON_CHANNEL_BITS) + 1);
}

static tl_bytes data_of(const ceyon_frame *frame)
{
    return tl_bytes_of(frame->data, frame->data_size);
}

/* For a frame of one of the channels that holds a UID, which this turns round if need be. */
static tl_read read_of(const link_state *link, ceyon_frame *frame)
{
    static const char *const points[CEYON_CHANNELS] = { "CH1", "CH2", "CH3", "CH4", "CH5" };
    ceyon_uid_orient(frame->data, link->uid_order);
    return (tl_read){ .id = data_of(frame),
                      .point = tl_bytes_of_text(points[channel_of(frame) - 1]),
                      .antenna = channel_of(frame) };
}

static bool answers_request(const link_state *link, const ceyon_frame *frame)
{
    const ceyon_request *request = &link->request;
    /* The write that changes the framing may be acknowledged in the new one. */
    bool may_switch = frame->start == CEYON_ACK && frame->command == CEYON_WRITE_REGISTER;
    if (frame->command != request->command || (frame->binary != request->binary && !may_switch)) {
        return false;
    }
    if (frame->start == CEYON_STX) {
        return asks_for_data(request) && frame->data_size == link->data_sizes[frame->command];
    }
    return frame->start == CEYON_NAK || asks_to_write(request);
}

static void deliver_reply(link_state *link, ceyon_frame *frame, tl_sink *sink)
{
    tl_value *fields = tl_value_add(&link->arena, NULL, NULL, TL_RECORD);
    tl_reply reply = { .id = frame->command, .fields = fields };
    tl_read read;
    if (!answers_request(link, frame)) {
        reply.id |= MISFIT;
    } else if (frame->start == CEYON_NAK) {
        reply.result = ceyon_refusal(frame->data[0]);
    } else if (asks_for_uid(&link->request)) {
        read = read_of(link, frame);
        reply.reads = &read;
        reply.read_count = 1;
        tl_value_add_bytes(&link->arena, fields, "UID", TL_HEX, read.id);
    } else if (frame->command == CEYON_READ_REGISTER && frame->data_size == 1) {
        tl_value_add_integer(&link->arena, fields, "Value", frame->data[0]);
    } else if (frame->start == CEYON_STX) {
        tl_value_add_bytes(&link->arena, fields, "Data", TL_DATA, data_of(frame));
    }
    sink->reply(sink, &reply);
}

static bool is_streamed(const ceyon_frame *frame)
{
    return frame->start == CEYON_STX &&
           (frame->command & ~CEYON_CHANNEL_BITS) == CEYON_CONTINUOUS &&
           channel_of(frame) <= CEYON_CHANNELS;
}

static void deliver_streamed(link_state *link, ceyon_frame *frame, tl_sink *sink)
{
    size_t size = link->data_sizes[frame->command];
    if (size == 0) {
        return;
    }
    if (frame->data_size != size) {
        sink->bad_frame(sink, "a frame of continuous mode has the wrong length");
    } else if (link->streams_memory) {
        tl_value *fields = tl_value_add(&link->arena, NULL, NULL, TL_RECORD);
        tl_value_add_integer(&link->arena, fields, "Channel", channel_of(frame));
        tl_value_add_bytes(&link->arena, fields, "Data", TL_DATA, data_of(frame));
        sink->notice(sink, &(tl_notice){ .kind = "TagData", .fields = fields });
    } else {
        tl_read read = read_of(link, frame);
        sink->read(sink, &read);
    }
}

static const char *const faults[] = {
    [CEYON_PARTIAL] = "a frame was cut short",
    [CEYON_UNMEASURED] = "data that nobody asked for",
    [CEYON_DAMAGED] = "a damaged frame",
    [CEYON_NO_FRAME] = "bytes that belong to no frame",
};

static size_t decode(void *state, tl_bytes input, bool stalled, tl_sink *sink)
{
    link_state *link = state;
    ceyon_frame frame;
    ceyon_finding finding = ceyon_frame_read(input, link->data_sizes, &frame);
    if (finding == CEYON_PARTIAL && !stalled) {
        return 0;
    }
    if (finding == CEYON_WHOLE) {
        link->searching = false;
        (is_streamed(&frame) ? deliver_streamed : deliver_reply)(link, &frame, sink);
        tl_arena_reset(&link->arena);
        return frame.wire_size;
    }
    /* A reader that is found streaming is not at fault. */
    if (!link->searching && !(finding == CEYON_UNMEASURED && is_streamed(&frame))) {
        sink->bad_frame(sink, faults[finding]);
    }
    link->searching = true;
    return 1;
}

const tl_protocol tl_protocol_ceyon = {
    .name = "ceyon",
    .max_in_flight = 1,
    .command_name = ceyon_command_name,
    .state_size = sizeof(link_state),
    .release = release,
    .encode = ceyon_command_encode,
    .tune = tune,
    .sending = sending,
    .decode = decode,
    .inspection = &ceyon_inspection,
};
