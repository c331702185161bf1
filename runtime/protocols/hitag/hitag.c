/* The 125 kHz module, after its manual "Communication Protocol". A reply does not say what it
 * answers. */
#include "protocols/hitag/hitag.h"

#include "protocols/hitag/commands.h"
#include "protocols/hitag/frame.h"
#include "protocols/hitag/inspect.h"

enum { ANY_STATION = 0x00, FACTORY_STATION = 0xFF };

enum {
    TIMEOUT_MS = 1000, /* enough even if it replies only after a beep of 255 ms */
    NO_COMMAND = 0,    /* the id of a reply that does not fit; a command's id is its code */
};

typedef struct {
    const hitag_command *command; /* the last one sent */
    uint8_t station;              /* where it went */
    bool searching;               /* damage was reported, and nothing sound has come since */
} link_state;

static const char *command_name(size_t index)
{
    const hitag_command *command = hitag_command_at(index);
    return command ? command->name : NULL;
}

static bool encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                   tl_error *error)
{
    (void)sequence;
    const hitag_command *entry = hitag_command_at(index);
    tl_buffer *bytes = &command->bytes;
    uint8_t station = ANY_STATION;
    tl_buffer_extend(bytes, HITAG_DATA_AT);
    if (!hitag_encode_fields(entry, arguments, &station, bytes, error)) {
        return false;
    }
    const uint8_t header[HITAG_DATA_AT] = { HITAG_STX, station,
                                            (uint8_t)(bytes->size - HITAG_CODE_AT), entry->code };
    memcpy(bytes->data, header, sizeof header);
    tl_buffer_add_uint(bytes, hitag_block_check(bytes->data, bytes->size), 1);
    tl_buffer_add_uint(bytes, HITAG_ETX, 1);
    command->id = entry->code;
    command->timeout_ms = TIMEOUT_MS;
    return true;
}

static void sending(void *state, tl_command *command)
{
    link_state *link = state;
    link->command = hitag_command_of(command->bytes.data[HITAG_CODE_AT]);
    link->station = command->bytes.data[HITAG_STATION_AT];
}

/* The manual's replies come from 00 and from FF, and it shows none to a numbered station. */
static bool answers_last_command(const link_state *link, const hitag_frame *reply)
{
    bool from_there = link->station == ANY_STATION || reply->station == link->station ||
                      reply->station == ANY_STATION || reply->station == FACTORY_STATION;
    return link->command && from_there &&
           hitag_reply_fits(link->command, reply->status, reply->data.size);
}

static void deliver(const link_state *link, const hitag_frame *found, tl_sink *sink)
{
    tl_value fields = { .kind = TL_RECORD };
    tl_reply reply = { .id = NO_COMMAND, .result.number = found->status, .fields = &fields };
    if (!answers_last_command(link, found)) {
        sink->reply(sink, &reply);
        return;
    }
    const hitag_command *command = link->command;
    tl_value field = { .kind = command->reply.kind,
                       .name = command->reply.name,
                       .bytes = found->data };
    tl_read tag = { .id = found->data };
    reply.id = command->code;
    reply.result = hitag_result(command, found->status);
    if (found->status == HITAG_OK && field.name) {
        fields.first = fields.last = &field;
        reply.reads = &tag;
        reply.read_count = command->purpose == HITAG_FIND_TAG ? 1 : 0;
    }
    sink->reply(sink, &reply);
}

static size_t decode(void *state, tl_bytes input, bool stalled, tl_sink *sink)
{
    link_state *link = state;
    hitag_frame found = hitag_frame_read(input);
    if (found.size) {
        link->searching = false;
        /* A command in place of a status is our own frame, echoed by a two-wire adapter. */
        if (!hitag_command_of(found.status)) {
            deliver(link, &found, sink);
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
    .encode = encode,
    .sending = sending,
    .decode = decode,
    .inspection = &hitag_inspection,
};
