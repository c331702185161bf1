/* Runs the module's frames, written as hex text, through the codec. */
#pragma once

#include "base/memory.h"
#include "protocols/hitag/hitag.h"
#include "support/check.h"
#include "support/wire.h"

#define SENT(name, arguments) ((const sent_command[]){ { name, arguments, 1 }, { 0 } })

#define DONE "AA FF 01 00 FE BB "
#define FAILED "AA FF 01 01 FF BB "
#define VERSION "AA FF 07 00 48 69 74 61 67 53 F8 BB "
#define UID "AA FF 05 00 31 1E 45 72 E2 BB "

static inline const char *decoded(const sent_command *sent, const char *hex)
{
    return wire_decode(&tl_protocol_hitag, sent, bytes_of(hex));
}

static inline void assert_sends(const sent_command *command, const char *hex)
{
    tl_command sent = wire_encode(&tl_protocol_hitag, *command);
    tl_bytes expected = bytes_of(hex);
    assert_int_equal(sent.bytes.size, expected.size);
    assert_memory_equal(sent.bytes.data, expected.data, expected.size);
}
