/* The 125 kHz module, after its manual "Communication Protocol". A reply does not say what it
 * answers. */
#include "protocols/hitag/hitag.h"

#include "protocols/hitag/decode.h"
#include "protocols/hitag/encode.h"
#include "protocols/hitag/inspect.h"

typedef struct {
    hitag_request request; /* the last one sent */
    bool searching;        /* damage was reported, and nothing sound has come since */
} link_state;

static const char *command_name(size_t index)
{
    const hitag_command *command = hitag_command_at(index);
    return command ? command->name : NULL;
}

static void sending(void *state, tl_command *command)
{
    link_state *link = state;
    link->request.command = hitag_command_of(command->bytes.data[HITAG_CODE_AT]);
    link->request.station = command->bytes.data[HITAG_STATION_AT];
}

static size_t decode(void *state, tl_bytes input, bool stalled, tl_sink *sink)
{
    link_state *link = state;
    hitag_frame found = hitag_frame_read(input);
    if (found.size) {
        link->searching = false;
        /* A command in place of a status is our own frame, echoed by a two-wire adapter. */
        if (!hitag_command_of(found.status)) {
            hitag_deliver(&found, link->request, sink);
        }
        return found.size;
    }
    if (!found.fault && !stalled) {
        return 0;
    }
    if (!link->searching) {
        link->searching = true;
        sink->bad_frame(sink, found.fault ? found.fault : "a frame was cut short");
    }
    return 1; /* a sound frame may start at any byte of the damaged one */
}

const tl_protocol tl_protocol_hitag = {
    .name = "hitag",
    .max_in_flight = 1,
    .command_name = command_name,
    .state_size = sizeof(link_state),
    .encode = hitag_encode,
    .sending = sending,
    .decode = decode,
    .inspection = &hitag_inspection,
};
