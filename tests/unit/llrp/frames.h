/* Runs LLRP's messages, written as hex text, through the codec. */
#pragma once

#include "base/memory.h"
#include "protocols/llrp/llrp.h"
#include "support/strings.h"
#include "support/wire.h"

#define LLRP (&tl_protocol_llrp)
#define ID "3000ABCDEF00000000000003"
#define SUCCESS "011F 0008 0000 0000"
#define STARTED "0420 00000012 00000007" SUCCESS
#define ENDED                                                                                      \
    "043F 00000027 00000063 00F6 001D 0080 000C 0000000000000001 00F9 000D 01 00000009 00000000"
/* From ROSpec 9, on antenna 2 at -48 dBm. */
#define REPORT "043D 00000028 00000007 00F0 001E 8D" ID "89 00000009 81 0002 86 D0 8C 3000"
#define SEEN "seen " ID " antenna=2 rssi=-4800 pc=3000\n"
/* OpSpec 5 has read two words. */
#define RESULT "043D 00000028 00000008 00F0 001E 8D" ID "015D 000D 00 0005 0002 E2801105"

static const sent_command started[] = { { "START_ROSPEC", "{ROSpecID=9}", 7 }, { 0 } };

static inline const char *decoded(const char *hex)
{
    return wire_decode(LLRP, started, bytes_of(hex));
}

static inline const char *tuned(const char *facts, const char *hex)
{
    wire line;
    wire_open(&line, LLRP);
    tl_codec_tune(&line.codec, value_of(facts));
    wire_send(&line, started[0]);
    wire_receive(&line, bytes_of(hex));
    return wire_close(&line);
}
