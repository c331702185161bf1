/* Scishine's UHF readers, after "Scishine UHF RFID Reader Universal Communication Protocol",
 * version 3.3.1. */
#include "protocols/scishine/scishine.h"

#include "protocols/scishine/commands.h"
#include "protocols/scishine/decode.h"
#include "protocols/scishine/encode.h"
#include "protocols/scishine/inspect.h"

typedef struct {
    bool awaiting;
    uint32_t awaited;
    bool searching; /* for a head, after damage that has been reported */
} link_state;

static const char *command_name(size_t index)
{
    return scishine_command_at(index) ? scishine_command_at(index)->name : NULL;
}

static void sending(void *state, tl_command *command)
{
    link_state *link = state;
    link->awaiting = !command->reply_optional;
    link->awaited = command->id;
}

/* Outside a frame FF escapes nothing: it is what an RS-485 line yields as it turns round. */
static size_t decode(void *state, tl_bytes input, bool stalled, tl_sink *sink)
{
    link_state *link = state;
    scishine_frame frame;
    const char *fault = "bytes that belong to no frame";
    size_t size = input.data[0] == SCISHINE_HEAD ? scishine_frame_read(input, &frame, &fault) : 1;
    if (size == 0 && !stalled) {
        return 0;
    }
    if (size == 0) {
        fault = "a frame was cut short";
        size = input.size;
    }
    if (!fault) {
        scishine_deliver(&frame, link->awaiting ? link->awaited : SCISHINE_NO_REQUEST, sink);
    } else if (!link->searching) {
        sink->bad_frame(sink, fault);
    }
    link->searching = fault != NULL;
    return size;
}

const tl_protocol tl_protocol_scishine = {
    .name = "scishine",
    .max_in_flight = 1,
    .command_name = command_name,
    .state_size = sizeof(link_state),
    .encode = scishine_encode,
    .sending = sending,
    .decode = decode,
    .inspection = &scishine_inspection,
};
