/* Internal: turns a command's fields into a frame, and says what its reply has to look like. */
#pragma once

#include "protocols/scishine/tables.h"

/* What a reply must fit. It travels from `encode` to `sending` as the command's id. */
typedef struct {
    uint8_t code;
    uint8_t node;   /* 0 on RS-232, where a reply may come from any address */
    uint8_t detail; /* the words to read, or the number of a parameter that the manual lists */
    bool names_tag;
} scishine_request;

static inline uint32_t scishine_request_id(scishine_request request)
{
    return (uint32_t)(request.names_tag << 24 | request.detail << 16 | request.node << 8 |
                      request.code);
}

static inline scishine_request scishine_request_of(uint32_t id)
{
    return (scishine_request){ (uint8_t)id, (uint8_t)(id >> 8), (uint8_t)(id >> 16), id >> 24 };
}

/* Besides its own fields, every command takes `address` (on RS-485), `broadcast` and `crc`. */
bool scishine_request_encode(const scishine_command *form, const tl_value *arguments,
                             tl_command *command, tl_error *error);
