/* Runs Ceyon's frames through the codec. Binary ones are written in hex, and ASCII ones as they
 * are, between these control bytes. */
#pragma once

#include "base/memory.h"
#include "protocols/ceyon/ceyon.h"
#include "support/strings.h"
#include "support/wire.h"

#define STX "\002"
#define ETX "\003"
#define ENQ "\005"
#define ACK "\006"
#define NAK "\025"

#define COMMAND(name, arguments) ((sent_command){ name, arguments, 1 })

#define ID "E004010012345678"
#define BACKWARDS "78563412000104E0"
#define ASKED_UID SENT("ReadUID", "{Channel=2, binary=true}")
#define UID_REPLY(id) "reply 129 0 ok {UID=#" id "}\n  seen " id " point=CH2 antenna=2\n"
#define ASKED_CFG1 SENT("ReadSystemRegister", "{Register='CFG1'}")
#define CFG1_FRAME STX "010886" ETX
#define CFG1_REPLY "reply 8 0 ok {Value=134}\n"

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
    wire_assert_sends(&tl_protocol_ceyon, command, expected);
}
