/* CAEN's UHF readers, after "CAEN UHF RFID Readers Communication Protocol". This file fills in the
 * seam: it tells messages from a stream's AVPs and from garbage, and hands each to its decoder. */
#include "protocols/caen/caen.h"

#include "protocols/caen/decode.h"
#include "protocols/caen/encode.h"
#include "protocols/caen/frame.h"
#include "protocols/caen/inspect.h"
#include "protocols/caen/stream.h"

enum {
    TIMEOUT_MS = 5000,                    /* as in CAEN's SDK */
    BUFFERED_INVENTORY_TIMEOUT_MS = 5500, /* and the time for a usual round */
    ANSWERED_ABORT_TIMEOUT_MS = 1000,
    SILENT_ABORT_TIMEOUT_MS = 100,
};

/* The native commands that are not in the manual's table come before those that are. */
enum { INVENTORY_ABORT, RAW, FIRST_TABLED };

typedef struct {
    caen_request request; /* the last one sent */
    caen_stream stream;
    size_t checked_bytes; /* of the message that is arriving */
    bool searching;       /* damage was reported, and nothing sound has come since */
    bool may_stream;      /* the link is new, and an earlier client's stream may be running */
    bool aborts_slowly;   /* an abort has been answered after its time-out */
} link_state;

static const char *command_name(size_t index)
{
    if (index < FIRST_TABLED) {
        return index == RAW ? "Raw" : "InventoryAbort";
    }
    const caen_command *command = caen_command_at(index - FIRST_TABLED);
    return command ? command->name : NULL;
}

static uint32_t timeout_ms_of(tl_bytes message)
{
    caen_request request = caen_request_of(message);
    bool buffered = request.code == CAEN_INVENTORY_TAG && !caen_request_streams(&request);
    return buffered ? BUFFERED_INVENTORY_TIMEOUT_MS : TIMEOUT_MS;
}

static bool encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                   tl_error *error)
{
    uint16_t id = (uint16_t)sequence;
    tl_buffer *bytes = &command->bytes;
    command->id = id;
    if (index == INVENTORY_ABORT) {
        command->timeout_ms = ANSWERED_ABORT_TIMEOUT_MS;
        command->reply_optional = true;
        return caen_encode_abort(arguments, bytes, error);
    }
    bool valid = index == RAW ? caen_encode_raw(arguments, id, bytes, error)
                              : caen_encode_command(caen_command_at(index - FIRST_TABLED),
                                                    arguments, id, bytes, error);
    if (valid) {
        command->timeout_ms = timeout_ms_of(tl_buffer_bytes(bytes));
    }
    return valid;
}

/* `may_stream` says that the link is new. Until a message comes, the tags of a stream are then no
 * damage, and the first answers the waiting command as a stream's opening does. */
static void tune(void *state, const tl_value *facts)
{
    link_state *link = state;
    if (tl_value_get(facts, "may_stream")) {
        link->may_stream = true;
        caen_stream_expect_foreign(&link->stream);
    }
}

static uint32_t abort_timeout_ms(const link_state *link)
{
    if (!link->stream.awaits_result) {
        return SILENT_ABORT_TIMEOUT_MS;
    }
    return link->aborts_slowly ? TIMEOUT_MS : ANSWERED_ABORT_TIMEOUT_MS;
}

static void sending(void *state, tl_command *command)
{
    link_state *link = state;
    if (command->bytes.data[0] == CAEN_ABORT_BYTE) {
        command->timeout_ms = abort_timeout_ms(link);
        link->may_stream = false;
        caen_stream_on_abort(&link->stream, command->id);
    } else {
        link->request = caen_request_of(tl_buffer_bytes(&command->bytes));
        caen_stream_on_command(&link->stream);
    }
}

static caen_step take_message(link_state *link, tl_bytes input, tl_sink *sink)
{
    caen_stream_on_header(&link->stream, sink);
    caen_step step = caen_frame_measure(input, &link->checked_bytes);
    if (step.size == 0) {
        return step;
    }
    tl_bytes message = tl_bytes_of(input.data, step.size);
    caen_header header = caen_header_of(message);
    /* A copy, since the sink may send the next command while it holds this reply. */
    caen_request request = link->request.id == header.id ? link->request : (caen_request){ 0 };
    step.fault = header.length ? caen_deliver(message, &request, sink)
                               : caen_stream_open(&link->stream, message, &request, sink);
    return step;
}

static caen_step take_bare_avp(link_state *link, tl_bytes input, tl_sink *sink)
{
    caen_stream *stream = &link->stream;
    if (!stream->stopping && !link->may_stream) {
        return caen_stream_take(stream, input, link->searching,
                                sink); /* as for nearly every read */
    }
    bool is_overdue = stream->stopping && stream->awaits_result && !stream->abort_waiting;
    caen_step step = caen_stream_take(stream, input, link->searching, sink);
    link->aborts_slowly = link->aborts_slowly || (is_overdue && !stream->awaits_result);
    if (step.size && link->may_stream && link->request.known) {
        link->may_stream = false;
        caen_stream_announce(link->request.id, sink);
    }
    return step;
}

static caen_step take(link_state *link, tl_bytes input, tl_sink *sink)
{
    switch (caen_frame_start(input)) {
    case CAEN_HEADER:
        link->searching = link->may_stream = false;
        return take_message(link, input, sink);
    case CAEN_MAYBE_HEADER:
        return (caen_step){ 0 };
    case CAEN_NO_HEADER:
        break;
    }
    if (link->stream.active) {
        return take_bare_avp(link, input, sink);
    }
    return (caen_step){ .fault = "bytes that belong to no message" };
}

static size_t decode(void *state, tl_bytes input, bool stalled, tl_sink *sink)
{
    link_state *link = state;
    caen_step step = take(link, input, sink);
    if (step.size == 0 && !step.fault && !stalled) {
        return 0;
    }
    link->checked_bytes = 0;
    if (step.size && !step.fault) {
        link->searching = false;
        return step.size;
    }
    caen_stream_on_damage(&link->stream);
    if (!link->searching) {
        link->searching = true;
        sink->bad_frame(sink, step.fault ? step.fault : "a message was cut short");
    }
    /* Where the damage has no known end, something sound may start at any byte. */
    return step.size ? step.size : 1;
}

const tl_protocol tl_protocol_caen = {
    .name = "caen",
    .max_in_flight = 1,
    .command_name = command_name,
    .state_size = sizeof(link_state),
    .encode = encode,
    .tune = tune,
    .sending = sending,
    .decode = decode,
    .inspection = &caen_inspection,
};
