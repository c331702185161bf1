/* Builds CAEN's messages as hex text, without the codec's help, and runs them through it. */
#pragma once

#include "base/memory.h"
#include "protocols/caen/caen.h"
#include "support/strings.h"
#include "support/wire.h"

/* AVPs that many tests need. */
#define SUCCESS "0000 0008 0002 0000 "
#define SOURCE_0 "0000 000F 00FB 536F757263655F3000 "
#define ANT_0 "0000 000B 0022 416E743000 "
#define TIME "0000 000E 0010 00000578 0007A120 "
#define GEN2 "0000 0008 0012 0003 "
#define RSSI "0000 0008 007A FDF5 "
#define EPC "300833B2DDD9014035050000"
#define ID "0000 0012 0011 " EPC " "
#define ID_LENGTH "0000 0008 000F 000C "
#define LEAD SOURCE_0 ANT_0 TIME GEN2
#define TAG LEAD ID_LENGTH ID
#define OTHER_TAG LEAD "0000 0008 000F 0002 0000 0008 0011 BEEF "

/* The reads that TAG and OTHER_TAG give. */
#define SEEN "seen " EPC " point=Source_0 antenna=1"
#define OTHER_SEEN "seen BEEF point=Source_0 antenna=1"

/* Commands sent before the input, each as { name, arguments, sequence }. */
#define SENT_AS(...) ((const sent_command[]){ __VA_ARGS__, { 0 } })

static inline const char *avp(unsigned type, const char *value)
{
    return text("0000 %04zX %04X %s ", 6 + bytes_of(value).size, type, value);
}

static inline const char *message(unsigned fixed, unsigned id, unsigned code, const char *avps)
{
    return text("%04X %04X 00005358 %04zX 0000 0008 0001 %04X %s ", fixed, id,
                18 + bytes_of(avps).size, code, avps);
}

static inline const char *response(unsigned id, unsigned code, const char *avps)
{
    return message(0x0001, id, code, avps);
}

static inline const char *decoded(const sent_command *sent, const char *hex)
{
    return wire_decode(&tl_protocol_caen, sent, bytes_of(hex));
}

static inline tl_command encoded(const char *name, const char *arguments, uint32_t sequence)
{
    return wire_encode(&tl_protocol_caen, (sent_command){ name, arguments, sequence });
}

static inline void assert_sends(sent_command command, const char *hex)
{
    wire_assert_sends(&tl_protocol_caen, command, bytes_of(hex));
}

/* A continuous inventory under id 2: its opening, and the reply that this gives. */
#define OPENING "0001 0002 00005358 0000 0000 0008 0001 0013 "
#define STREAMING "reply 2 0 ok {streaming=true}\n"

static inline sent_command inventory_with(unsigned flags)
{
    return (sent_command){ "InventoryTag", text("{SourceName='Source_1', Bitmask=%u}", flags), 2 };
}
