/* Runs a family's codec for a test. What it decodes comes back as a transcript, a line each:
 *
 *   reply ID NUMBER CODE {fields} 'detail'      then its reads, indented by two spaces
 *   seen ID point=NAME antenna=1 rssi=-5230 signal=80 pc=3000 tid=E2 xpc=00 data=00
 *   notice KIND {fields}                        `notice*` if it holds only reads
 *   begin ID 'acknowledgement' / end / repeat ID
 *   answer HEX
 *   bad REASON
 *
 * A read starts with seen, glimpsed, observed or lost, and lists only what it has.
 * Results stay valid until notation_teardown. */
#pragma once

#include "protocols/codec.h"
#include "support/notation.h"

/* A command that was sent before the bytes under test arrived. */
typedef struct {
    const char *name, *arguments;
    uint32_t sequence;
} sent_command;

/* A list of one such command. */
#define SENT(name, arguments) ((const sent_command[]){ { name, arguments, 1 }, { 0 } })

/* In place of such a list: the codec was tuned with these facts. */
#define TUNED(facts) SENT("", facts)

/* Fails the test if the command is refused. Its bytes need no freeing. */
tl_command wire_encode(const tl_protocol *protocol, sent_command command);
void wire_assert_sends(const tl_protocol *protocol, sent_command command, tl_bytes expected);
/* The message that the command is refused with. Fails the test if it is accepted. */
const char *wire_refusal(const tl_protocol *protocol, const char *name, const char *arguments);

/* Decodes `input` whole, a byte at a time and at seeded random splits, then gives up on any
 * partial frame. Fails the test unless all transcripts agree. `sent` is NULL or ends with {0}. */
const char *wire_decode(const tl_protocol *protocol, const sent_command *sent, tl_bytes input);

/* Damages `sample` in many seeded ways, and follows each with `probe`. Fails the test unless the
 * transcript then ends with that of `probe` alone: no damage may crash or stall the decoder. */
void wire_survives_damage(const tl_protocol *protocol, const sent_command *sent, tl_bytes sample,
                          tl_bytes probe);

/* For a test that has to interleave commands and input by hand. */
typedef struct {
    tl_sink sink;
    tl_codec codec;
    tl_buffer transcript;
    uint32_t last_id;
    uint64_t last_hash;
    bool wants_reports;
} wire;

void wire_open(wire *line, const tl_protocol *protocol);
tl_command wire_send(wire *line, sent_command command);
void wire_receive(wire *line, tl_bytes input);
/* Gives up on any partial frame, and returns the transcript. */
const char *wire_close(wire *line);
