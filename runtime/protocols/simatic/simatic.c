/* Siemens RF600 readers and RF18xC modules, after "XML programming for SIMATIC Ident".
 *
 * Out: commands -> encode, with fields, raw and xml.
 * In:  frame -> parser, with tree and elements -> decode, with tag, results and request. */
#include "protocols/simatic/decode.h"
#include "protocols/simatic/encode.h"
#include "protocols/simatic/frame.h"
#include "protocols/simatic/inspect.h"

typedef struct {
    simatic_framer framer;
    simatic_requests requests;
    simatic_parser *parser; /* held from the first frame on */
} link_state;

static const char *command_name(size_t index)
{
    const simatic_command *command = simatic_command_at(index);
    return command ? command->name : NULL;
}

static void release(void *state)
{
    link_state *link = state;
    simatic_requests_free(&link->requests);
    if (link->parser) {
        simatic_parser_release(link->parser);
    }
}

static bool encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                   tl_error *error)
{
    return simatic_encode(simatic_command_at(index), arguments, sequence, command, error);
}

static void sending(void *state, tl_command *command)
{
    link_state *link = state;
    simatic_requests_add(&link->requests, command);
}

static void decode_frame(link_state *link, tl_bytes frame, tl_sink *sink)
{
    link->parser = link->parser ? link->parser : simatic_parser_hold();
    simatic_parsed parsed = simatic_parser_parse(link->parser, frame);
    if (parsed.problem) {
        sink->bad_frame(sink, parsed.problem);
    } else {
        simatic_deliver(parsed, frame, &link->requests, sink);
    }
    simatic_parser_finish(link->parser);
}

static size_t decode(void *state, tl_bytes input, bool stalled, tl_sink *sink)
{
    link_state *link = state;
    simatic_cut cut = simatic_framer_cut(&link->framer, input, stalled);
    if (cut.is_frame) {
        decode_frame(link, tl_bytes_of(input.data, cut.size), sink);
    } else if (cut.problem) {
        sink->bad_frame(sink, cut.problem);
    }
    return cut.size;
}

const tl_protocol tl_protocol_simatic = {
    .name = "simatic",
    .max_in_flight = SIMATIC_MAX_IN_FLIGHT,
    .command_name = command_name,
    .state_size = sizeof(link_state),
    .release = release,
    .encode = encode,
    .sending = sending,
    .decode = decode,
    .inspection = &simatic_inspection,
};
