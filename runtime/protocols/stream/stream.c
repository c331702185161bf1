/* The codec of any device whose messages Tagloom only cuts, and does not understand. `tune` takes
 * the framing.
 *
 * Its one command, "send" {data, id}, has no reply. Every message is the notice "message" {data,
 * trailer, after}, where `after` is the id of the last command that went out before its first byte
 * came. Which message answers what is for Lua to say: see rfid.internal.stream.messenger. */
#include "protocols/arguments.h"
#include "protocols/stream/inspect.h"
#include "protocols/stream/splitter.h"

typedef struct {
    stream_splitter splitter;
    uint32_t last_id;
    size_t waiting; /* bytes that it has seen and not taken */
    size_t older;   /* of those, the ones that came before the last command */
    uint32_t older_id;
} link_state;

static const char *command_name(size_t index)
{
    return index == 0 ? "send" : NULL;
}

static bool encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                   tl_error *error)
{
    (void)index, (void)sequence;
    const tl_value *data = tl_value_get(arguments, "data");
    command->id = (uint32_t)tl_value_integer_in(arguments, "id", 0, UINT32_MAX, 0);
    command->reply_optional = true;
    return data ? tl_argument_add_string(data, "data", 1, STREAM_MAX_MESSAGE_BYTES, &command->bytes,
                                         error)
                : tl_argument_missing("data", error);
}

static void tune(void *state, const tl_value *facts)
{
    ((link_state *)state)->splitter = (stream_splitter){ .framing = stream_framing_from(facts) };
}

static void sending(void *state, tl_command *command)
{
    link_state *link = state;
    link->older_id = link->older ? link->older_id : link->last_id;
    link->older = link->waiting;
    link->last_id = command->id;
}

static uint64_t stall_us(const void *state)
{
    return ((const link_state *)state)->splitter.framing.pause_us;
}

static void deliver(const stream_piece *piece, uint32_t after, tl_sink *sink)
{
    tl_arena arena = { 0 };
    tl_value *fields = tl_value_add(&arena, NULL, NULL, TL_RECORD);
    tl_value_add_bytes(&arena, fields, "data", TL_TEXT, piece->data);
    if (piece->trailer.size) {
        tl_value_add_bytes(&arena, fields, "trailer", TL_TEXT, piece->trailer);
    }
    tl_value_add_integer(&arena, fields, "after", after);
    sink->notice(sink, &(tl_notice){ .kind = "message", .fields = fields });
    tl_arena_free(&arena);
}

static size_t decode(void *state, tl_bytes input, bool stalled, tl_sink *sink)
{
    link_state *link = state;
    stream_piece piece = stream_split(&link->splitter, input, stalled);
    if (piece.kind == STREAM_MESSAGE) {
        deliver(&piece, link->older ? link->older_id : link->last_id, sink);
    } else if (piece.fault) {
        sink->bad_frame(sink, piece.fault);
    }
    link->waiting = input.size - piece.size;
    link->older -= piece.size < link->older ? piece.size : link->older;
    return piece.size;
}

const tl_protocol tl_protocol_stream = {
    .name = "stream",
    .max_in_flight = 1,
    .command_name = command_name,
    .state_size = sizeof(link_state),
    .encode = encode,
    .tune = tune,
    .sending = sending,
    .decode = decode,
    .stall_us = stall_us,
    .tells_of_damage = true,
    .inspection = &stream_inspection,
};
