/* Runs the module's frames, written as hex text, through the codec. */
#pragma once

#include "base/memory.h"
#include "protocols/hitag/hitag.h"
#include "support/strings.h"
#include "support/wire.h"

#define DONE "AA FF 01 00 FE BB "
#define FAILED "AA FF 01 01 FF BB "
#define VERSION "AA FF 07 00 48 69 74 61 67 53 F8 BB "
#define UID "AA FF 05 00 31 1E 45 72 E2 BB "

#define READ SENT("HitagS_ReadPage", "{page=4}")
#define READ_REPLY "reply 90 0 ok {data=<311E4572>}\n"

static inline const char *decoded(const sent_command *sent, const char *hex)
{
    return wire_decode(&tl_protocol_hitag, sent, bytes_of(hex));
}

static inline void assert_sends(const sent_command *command, const char *hex)
{
    wire_assert_sends(&tl_protocol_hitag, *command, bytes_of(hex));
}
