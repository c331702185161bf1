/* Drives a family's protocol over one byte stream. It owns the family's state and the bytes of a
 * frame that has not fully arrived. */
#pragma once

#include "protocols/protocol.h"

typedef struct {
    const tl_protocol *protocol;
    void *state;
    tl_buffer partial;
    uint32_t sequence;
} tl_codec;

void tl_codec_init(tl_codec *codec, const tl_protocol *protocol);
void tl_codec_free(tl_codec *codec);
/* Forgets the stream, for a new connection. Not from inside a sink. */
void tl_codec_reset(tl_codec *codec);

/* On success the caller owns `command->bytes`. */
bool tl_codec_encode(tl_codec *codec, const char *name, const tl_value *arguments,
                     tl_command *command, tl_error *error);
void tl_codec_tune(tl_codec *codec, const tl_value *facts);
/* NULL if its protocol has none. */
const tl_value *tl_codec_findings(tl_codec *codec);
void tl_codec_sending(tl_codec *codec, tl_command *command);

void tl_codec_feed(tl_codec *codec, tl_bytes input, tl_sink *sink);
/* Gives up on the partial frame, and decodes whatever is hidden behind its start. */
void tl_codec_give_up(tl_codec *codec, tl_sink *sink);
