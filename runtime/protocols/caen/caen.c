/* CAEN's UHF readers, after "CAEN UHF RFID Readers Communication Protocol". This file fills in the
 * seam: it tells messages from a stream's AVPs and from garbage, and hands each to its decoder. */
#include "protocols/caen/caen.h"

#include "protocols/caen/decode.h"
#include "protocols/caen/encode.h"
#include "protocols/caen/frame.h"
#include "protocols/caen/inspect.h"
#include "protocols/caen/stream.h"

enum {
    TIMEOUT_MS = 3000,
    BUFFERED_INVENTORY_TIMEOUT_MS = 4000, /* a crowded field takes time to go through */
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

static void sending(void *state, tl_command *command)
{
    link_state *link = state;
    if (command->bytes.data[0] == CAEN_ABORT_BYTE) {
        command->timeout_ms =
            link->stream.awaits_result ? ANSWERED_ABORT_TIMEOUT_MS : SILENT_ABORT_TIMEOUT_MS;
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

static caen_step take(link_state *link, tl_bytes input, tl_sink *sink)
{
    switch (caen_frame_start(input)) {
    case CAEN_HEADER:
        link->searching = false;
        return take_message(link, input, sink);
    case CAEN_MAYBE_HEADER:
        return (caen_step){ 0 };
    case CAEN_NO_HEADER:
        break;
    }
    if (link->stream.active) {
        return caen_stream_take(&link->stream, input, link->searching, sink);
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
    .sending = sending,
    .decode = decode,
    .inspection = &caen_inspection,
};
