/* Builds Scishine's frames without the codec's help, and runs them through it. */
#pragma once

#include "base/memory.h"
#include "protocols/scishine/scishine.h"
#include "support/strings.h"
#include "support/wire.h"

#include <stdlib.h>

#define SCISHINE (&tl_protocol_scishine)

#define EPC "300833B2DDD9014035050000"
#define TAG "0E 3000 " EPC " "
#define QUERY "tag_inventory_query"
#define READ "tag_access_read"
#define WRITE "tag_access_write"
#define NAMED "tagID='" EPC "'"

/* A bit at a time, where the codec takes a byte. */
static inline unsigned crc_of(tl_bytes bytes)
{
    unsigned crc = 0xFFFF;
    for (size_t bit = 0; bit < 8 * bytes.size; bit++) {
        unsigned in = (unsigned)bytes.data[bit / 8] >> (7 - bit % 8) & 1;
        crc = (crc << 1 & 0xFFFF) ^ (crc >> 15 != in ? 0x1021 : 0);
    }
    return crc ^ 0xFFFF;
}

/* `addresses` is dst and src. All is hex. */
static inline const char *framed(const char *addresses, const char *payload)
{
    const char *body = text("%s %04zX %s", addresses, bytes_of(payload).size, payload);
    tl_bytes plain = bytes_of(text("%s %04X", body, crc_of(bytes_of(body))));
    uint8_t frame[2100] = { 0xAA };
    size_t size = 1;
    for (size_t i = 0; i < plain.size; i++) {
        if (plain.data[i] == 0xAA || plain.data[i] == 0x55 || plain.data[i] == 0xFF) {
            frame[size++] = 0xFF;
        }
        frame[size++] = plain.data[i];
    }
    frame[size++] = 0x55;
    return hex_of(tl_bytes_of(frame, size));
}

static inline tl_command encoded(const char *name, const char *arguments)
{
    return wire_encode(SCISHINE, (sent_command){ name, arguments, 1 });
}

static inline const char *sent(const char *name, const char *arguments)
{
    tl_command command = encoded(name, arguments);
    return hex_of(tl_buffer_bytes(&command.bytes));
}

/* The transcript, with "reply" for the command's own id and "late" for any other. */
static inline const char *decoded(const char *name, const char *arguments, const char *input)
{
    const sent_command commands[] = { { name, arguments, 1 }, { 0 } };
    const char *rest = wire_decode(SCISHINE, commands, bytes_of(input));
    const char *done = "";
    for (const char *at = strstr(rest, "reply "); at; at = strstr(rest, "reply ")) {
        char *after = NULL;
        bool own = strtoul(at + strlen("reply "), &after, 10) == encoded(name, arguments).id;
        done = text("%s%.*s%s", done, (int)(at - rest), rest, own ? "reply" : "late");
        rest = after;
    }
    return text("%s%s", done, rest);
}

static inline const char *answered(const char *name, const char *arguments, const char *payload)
{
    return decoded(name, arguments, framed("0000", payload));
}
