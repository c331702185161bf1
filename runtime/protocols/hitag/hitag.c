/* The 125 kHz module, after its manual "Communication Protocol". This file has the frames:
 *
 *   AA  STATION  LENGTH  CMD or STATUS  DATA...  BCC  BB
 *
 * Nothing is escaped, so only LENGTH finds the end. A reply does not say what it answers. */
#include "protocols/hitag/hitag.h"

#include "protocols/hitag/commands.h"

enum { STX = 0xAA, ETX = 0xBB, ANY_STATION = 0x00, FACTORY_STATION = 0xFF };
enum { STATION_AT = 1, LENGTH_AT, CODE_AT, DATA_AT, TRAILER_BYTES = 2 };

enum {
    /* The manual allows 241, and uses 17. A stray AA holds up replies for as long as it claims. */
    MAX_DATA_BYTES = 32,
    TIMEOUT_MS = 1000, /* enough even if it replies only after a beep of 255 ms */
    NO_COMMAND = 0,    /* the id of a reply that does not fit; a command's id is its code */
};

typedef struct {
    const hitag_command *command; /* the last one sent */
    uint8_t station;              /* where it went */
    bool searching;               /* damage was reported, and nothing sound has come since */
} link_state;

typedef struct {
    size_t size; /* 0 until it is whole and sound */
    const char *fault;
    uint8_t station, status;
    tl_bytes data;
} frame;

static const char *command_name(size_t index)
{
    const hitag_command *command = hitag_command_at(index);
    return command ? command->name : NULL;
}

/* Of a frame's first `size` bytes, without its STX. */
static uint8_t block_check(const uint8_t *start, size_t size)
{
    uint8_t sum = 0;
    for (size_t i = STATION_AT; i < size; i++) {
        sum ^= start[i];
    }
    return sum;
}

static bool encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                   tl_error *error)
{
    (void)sequence;
    const hitag_command *entry = hitag_command_at(index);
    tl_buffer *bytes = &command->bytes;
    uint8_t station = ANY_STATION;
    tl_buffer_extend(bytes, DATA_AT);
    if (!hitag_encode_fields(entry, arguments, &station, bytes, error)) {
        return false;
    }
    const uint8_t header[DATA_AT] = { STX, station, (uint8_t)(bytes->size - CODE_AT), entry->code };
    memcpy(bytes->data, header, sizeof header);
    tl_buffer_add_uint(bytes, block_check(bytes->data, bytes->size), 1);
    tl_buffer_add_uint(bytes, ETX, 1);
    command->id = entry->code;
    command->timeout_ms = TIMEOUT_MS;
    return true;
}

static void sending(void *state, tl_command *command)
{
    link_state *link = state;
    link->command = hitag_command_of(command->bytes.data[CODE_AT]);
    link->station = command->bytes.data[STATION_AT];
}

static frame take_frame(tl_bytes input)
{
    tl_cursor cursor = tl_cursor_over(input);
    frame found = { 0 };
    if (tl_cursor_u8(&cursor) != STX) {
        return (frame){ .fault = "bytes that belong to no frame" };
    }
    found.station = tl_cursor_u8(&cursor);
    size_t length = tl_cursor_u8(&cursor);
    if (cursor.overrun) {
        return found;
    }
    if (length == 0 || length - 1 > MAX_DATA_BYTES) {
        return (frame){ .fault = "a frame has an impossible length" };
    }
    found.status = tl_cursor_u8(&cursor);
    found.data = tl_cursor_bytes(&cursor, length - 1);
    uint8_t check = tl_cursor_u8(&cursor);
    uint8_t end = tl_cursor_u8(&cursor);
    if (cursor.overrun) {
        return found;
    }
    if (end != ETX) {
        return (frame){ .fault = "a frame does not end where its length says" };
    }
    found.size = input.size - cursor.rest.size;
    if (check != block_check(input.data, found.size - TRAILER_BYTES)) {
        return (frame){ .fault = "a frame's checksum is wrong" };
    }
    return found;
}

/* The manual's replies come from 00 and from FF, and it shows none to a numbered station. */
static bool answers_last_command(const link_state *link, const frame *reply)
{
    bool from_there = link->station == ANY_STATION || reply->station == link->station ||
                      reply->station == ANY_STATION || reply->station == FACTORY_STATION;
    return link->command && from_there &&
           hitag_reply_fits(link->command, reply->status, reply->data.size);
}

static void deliver(const link_state *link, const frame *found, tl_sink *sink)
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
    frame found = take_frame(input);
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
};
