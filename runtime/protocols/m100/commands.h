/* Internal: the commands, with the fields of their requests and answers, and the failure codes. */
#pragma once

#include "protocols/protocol.h"

enum { M100_MAX_FIELDS = 5 };
enum { M100_NO_TAG = 0x15, M100_ACCESS_FAILED = 0x16 }; /* failures */

/* The commands that the codec treats apart, and what a failure has in place of a command. */
enum { M100_INFO = 0x03, M100_SELECT = 0x0C, M100_SELECT_MODE = 0x12, M100_SET_BAUD = 0x11 };
enum { M100_POLL = 0x22, M100_POLL_MANY = 0x27, M100_STOP = 0x28, M100_FAILURE = 0xFF };
enum { M100_READ = 0x39, M100_WRITE = 0x49, M100_LOCK = 0x82, M100_KILL = 0x65 };

typedef enum {
    M100_UINT,
    M100_FLAG,     /* a boolean, which is 0 or `most` */
    M100_RESERVED, /* always `most` */
    M100_PASSWORD,
    M100_COUNTED, /* bytes, after their count of `width` bytes each, which is that wide itself */
    M100_MASK,    /* the rest, as hex */
    M100_TEXT,    /* the rest */
    M100_DATA,    /* the rest */
    M100_TAG,     /* a length, PC and EPC */
    M100_STATUS,  /* 0 for success */
} m100_kind;

typedef struct {
    const char *name;
    m100_kind kind;
    uint8_t width;
    uint32_t least, most;
    bool optional; /* it is zero if left out */
} m100_field;

typedef struct {
    const char *name;
    uint8_t code;
    m100_field request[M100_MAX_FIELDS + 1], answer[M100_MAX_FIELDS + 1]; /* up to one unnamed */
} m100_command;

/* From index 0 until NULL. */
const m100_command *m100_command_at(size_t index);
/* NULL for a code that the manual does not list. */
const m100_command *m100_command_of(uint8_t code);

static inline bool m100_is_poll(uint8_t code)
{
    return code == M100_POLL || code == M100_POLL_MANY;
}

static inline bool m100_is_access(uint8_t code)
{
    return code == M100_READ || code == M100_WRITE || code == M100_LOCK || code == M100_KILL;
}

tl_result m100_result(uint8_t failure);
/* A failure does not name its command, but most codes belong to only one. */
bool m100_can_fail_with(uint8_t code, uint8_t failure);
