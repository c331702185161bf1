/* Internal: the module's commands, with the fields of their requests and replies. */
#pragma once

#include "protocols/protocol.h"

typedef struct {
    const char *name; /* NULL where there is no field */
    tl_kind kind;     /* TL_INTEGER is one byte */
    uint8_t size;
    uint8_t least, most; /* of an integer */
} hitag_field;

/* The module has one status for every failure, so the command decides what it means. */
typedef enum { HITAG_SYSTEM, HITAG_FIND_TAG, HITAG_SELECT_TAG, HITAG_USE_TAG } hitag_purpose;

typedef struct {
    const char *name;
    uint8_t code;
    hitag_purpose purpose;
    hitag_field request[2];
    hitag_field reply;
} hitag_command;

enum { HITAG_GET_VERSION = 0x51, HITAG_OK = 0x00, HITAG_FAIL = 0x01 };

/* NULL past the last, and for a code that the manual does not list. */
const hitag_command *hitag_command_at(size_t index);
const hitag_command *hitag_command_of(uint8_t code);

/* Whether a reply of this status and this much DATA can be the command's. */
bool hitag_reply_fits(const hitag_command *command, uint8_t status, size_t size);
