/* Runs Ceyon's frames through the codec. Binary ones are written in hex, and ASCII ones as they
 * are, between these control bytes. */
#pragma once

#include "base/memory.h"
#include "base/text.h"
#include "protocols/ceyon/ceyon.h"
#include "support/check.h"
#include "support/wire.h"

#include <stdio.h>

#define STX "\002"
#define ETX "\003"
#define ENQ "\005"
#define ACK "\006"
#define NAK "\025"

#define COMMAND(name, arguments) ((sent_command){ name, arguments, 1 })
#define SENT(name, arguments) ((const sent_command[]){ { name, arguments, 1 }, { 0 } })

static inline const char *from_binary(const sent_command *sent, const char *hex)
{
    return wire_decode(&tl_protocol_ceyon, sent, bytes_of(hex));
}

static inline const char *from_ascii(const sent_command *sent, const char *characters)
{
    return wire_decode(&tl_protocol_ceyon, sent, tl_bytes_of_text(characters));
}

static inline void assert_sends(sent_command command, tl_bytes expected)
{
    tl_command sent = wire_encode(&tl_protocol_ceyon, command);
    assert_int_equal(sent.bytes.size, expected.size);
    assert_memory_equal(sent.bytes.data, expected.data, expected.size);
}
