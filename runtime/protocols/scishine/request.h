/* Internal: what the decoder must remember of a command to make sense of its reply. */
#pragma once

#include "base/bytes.h"

/* It travels from `encode` to `sending` as the command's id. */
typedef struct {
    uint8_t code;
    uint8_t node;   /* 0 on RS-232, where a reply may come from any address */
    uint8_t detail; /* the words to read, a listed parameter's number, or fail_is_empty */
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
