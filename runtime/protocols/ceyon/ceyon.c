/* Ceyon's HF readers, after "REM(CRE) 1356 Series Ceyon Access Protocol", version 1.3S. */
#include "protocols/ceyon/ceyon.h"

#include "protocols/ceyon/commands.h"
#include "protocols/ceyon/decode.h"
#include "protocols/ceyon/inspect.h"

typedef struct {
    ceyon_context context;
    bool searching; /* nothing sound has come since the last bytes that were skipped */
} link_state;

static void release(void *state)
{
    tl_arena_free(&((link_state *)state)->context.arena);
}

static bool is_text(const tl_value *value, const char *text)
{
    return value->kind == TL_TEXT && tl_bytes_equal(value->bytes, tl_bytes_of_text(text));
}

/* `uid_order` is "auto", "as_sent" or "reversed". `stream` is what continuous mode sends: "uid",
 * a number of bytes of memory, or false if that is not known, and its frames are to be dropped. */
static void tune(void *state, const tl_value *facts)
{
    ceyon_context *context = &((link_state *)state)->context;
    const tl_value *order = tl_value_get(facts, "uid_order");
    const tl_value *stream = tl_value_get(facts, "stream");
    if (order) {
        context->uid_order = is_text(order, "as_sent")    ? CEYON_AS_SENT
                             : is_text(order, "reversed") ? CEYON_REVERSED
                                                          : CEYON_BY_E0;
    }
    if (stream) {
        context->streams_memory = stream->kind == TL_INTEGER;
        uint8_t size = is_text(stream, "uid") ? CEYON_UID_BYTES : 0;
        memset(context->data_sizes + CEYON_CONTINUOUS,
               context->streams_memory ? (uint8_t)stream->integer : size, CEYON_CHANNELS);
    }
}

static void sending(void *state, tl_command *command)
{
    ceyon_context *context = &((link_state *)state)->context;
    ceyon_request request = ceyon_request_of(tl_buffer_bytes(&command->bytes));
    context->request = request;
    if (ceyon_reads(request.command)) {
        context->data_sizes[request.command] = ceyon_data_size(request);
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
    ceyon_finding finding = ceyon_frame_read(input, link->context.data_sizes, &frame);
    if (finding == CEYON_PARTIAL && !stalled) {
        return 0;
    }
    if (finding == CEYON_WHOLE) {
        link->searching = false;
        ceyon_deliver(&frame, &link->context, sink);
        return frame.wire_size;
    }
    /* A reader that is already streaming when the link opens is not reported as sending damaged
     * data. */
    if (!link->searching && !(finding == CEYON_UNMEASURED && ceyon_is_streamed(&frame))) {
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
    .encode = ceyon_encode,
    .tune = tune,
    .sending = sending,
    .decode = decode,
    .inspection = &ceyon_inspection,
};
