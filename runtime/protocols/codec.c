#include "protocols/codec.h"

#include "base/limits.h"
#include "base/memory.h"
#include "protocols/arguments.h"

#include <assert.h>
#include <stdlib.h>

void tl_codec_init(tl_codec *codec, const tl_protocol *protocol)
{
    *codec = (tl_codec){ .protocol = protocol, .state = tl_alloc(protocol->state_size) };
}

void tl_codec_reset(tl_codec *codec)
{
    if (codec->protocol->release) {
        codec->protocol->release(codec->state);
    }
    memset(codec->state, 0, codec->protocol->state_size);
    tl_buffer_free(&codec->partial);
}

void tl_codec_free(tl_codec *codec)
{
    tl_codec_reset(codec);
    free(codec->state);
    codec->state = NULL;
}

bool tl_codec_encode(tl_codec *codec, const char *name, const tl_value *arguments,
                     tl_command *command, tl_error *error)
{
    const tl_protocol *protocol = codec->protocol;
    tl_nearest nearest = { .wanted = name };
    *command = (tl_command){ 0 };
    for (size_t index = 0; protocol->command_name(index); index++) {
        if (strcmp(protocol->command_name(index), name) != 0) {
            continue;
        }
        if (protocol->encode(index, arguments, ++codec->sequence, command, error)) {
            return true;
        }
        tl_buffer_free(&command->bytes);
        return false;
    }
    for (size_t index = 0; protocol->command_name(index); index++) {
        tl_nearest_offer(&nearest, protocol->command_name(index));
    }
    return tl_argument_unknown("command", &nearest, error);
}

void tl_codec_tune(tl_codec *codec, const tl_value *facts)
{
    if (codec->protocol->tune) {
        codec->protocol->tune(codec->state, facts);
    }
}

const tl_value *tl_codec_findings(tl_codec *codec)
{
    return codec->protocol->findings ? codec->protocol->findings(codec->state) : NULL;
}

void tl_codec_sending(tl_codec *codec, tl_command *command)
{
    if (codec->protocol->sending) {
        codec->protocol->sending(codec->state, command);
    }
}

static size_t decode_all(tl_codec *codec, tl_bytes input, bool stalled, tl_sink *sink)
{
    size_t done = 0;
    while (done < input.size) {
        tl_bytes rest = tl_bytes_after(input, done);
        size_t taken = codec->protocol->decode(codec->state, rest, false, sink);
        if (taken == 0 && (stalled || rest.size > TL_MAX_FRAME_BYTES)) {
            taken = codec->protocol->decode(codec->state, rest, true, sink);
            assert(taken > 0);
        }
        if (taken == 0) {
            break;
        }
        done += taken;
    }
    return done;
}

static void decode_partial(tl_codec *codec, bool stalled, tl_sink *sink)
{
    tl_bytes waiting = tl_buffer_bytes(&codec->partial);
    tl_buffer_consume(&codec->partial, decode_all(codec, waiting, stalled, sink));
}

void tl_codec_feed(tl_codec *codec, tl_bytes input, tl_sink *sink)
{
    if (codec->partial.size) {
        tl_buffer_add(&codec->partial, input);
        decode_partial(codec, false, sink);
        return;
    }
    size_t done = decode_all(codec, input, false, sink);
    if (done < input.size) {
        tl_buffer_add(&codec->partial, tl_bytes_after(input, done));
    }
}

void tl_codec_give_up(tl_codec *codec, tl_sink *sink)
{
    decode_partial(codec, true, sink);
}
