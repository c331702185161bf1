#include "protocols/stream/inspect.h"

#include "protocols/stream/splitter.h"

typedef struct {
    stream_splitter splitter;
    bool knows_framing;
} history;

static void tune(void *state, const tl_value *facts)
{
    *(history *)state =
        (history){ .splitter.framing = stream_framing_from(facts), .knows_framing = true };
}

/* Bytes are shown as text if most of them are. */
static void show(tl_inspector *in, const char *name, tl_bytes bytes)
{
    size_t letters = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        letters += bytes.data[i] >= ' ' && bytes.data[i] <= '~' ? 1 : 0;
    }
    tl_inspect_bytes(in, name, 2 * letters > bytes.size ? TL_TEXT : TL_DATA, bytes);
}

static size_t inspect(void *state, tl_bytes input, tl_inspector *in)
{
    history *past = state;
    if (!in->received || !past->knows_framing) {
        in->kind = in->received ? TL_FRAME_OTHER : TL_FRAME_COMMAND;
        in->name = in->received ? "bytes" : "send";
        show(in, "data", input);
        return input.size;
    }
    stream_piece piece = stream_split(&past->splitter, input, in->stalled);
    if (piece.kind == STREAM_DAMAGE) {
        return tl_inspect_damage(in, piece.size, piece.fault);
    }
    if (piece.kind == STREAM_MESSAGE) {
        in->name = "message";
        show(in, "data", piece.data);
    }
    if (piece.trailer.size) {
        show(in, "trailer", piece.trailer);
    }
    return piece.size;
}

const tl_inspection stream_inspection = { .state_size = sizeof(history),
                                          .tune = tune,
                                          .inspect = inspect };
