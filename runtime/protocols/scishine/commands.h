/* Internal: the commands, with the fields of their requests and the shape of their replies. */
#pragma once

#include "protocols/protocol.h"

enum { SCISHINE_MAX_FIELDS = 5, SCISHINE_LOCK_BYTES = 3 };

typedef enum {
    SCISHINE_UINT,
    SCISHINE_EBV,
    SCISHINE_HEX,
    SCISHINE_NO_REPORT,
    SCISHINE_NAME,  /* of a parameter */
    SCISHINE_VALUE, /* of that parameter */
    SCISHINE_WORDS, /* to read */
    SCISHINE_DATA,  /* to write, after its number of words */
    SCISHINE_LOCK,
    SCISHINE_TAG_ID,
} scishine_kind;

typedef struct {
    const char *name;
    scishine_kind kind;
    uint8_t width; /* of an integer or of hex, and of the zeros that stand for an absent field */
    bool optional;
    uint32_t most;
} scishine_field;

/* What a successful reply holds. */
typedef enum {
    SCISHINE_NOTHING,
    SCISHINE_IDENTITY,
    SCISHINE_PARAMETER,
    SCISHINE_TAG_LIST,
    SCISHINE_TAG_DATA,
    SCISHINE_TAG,
} scishine_answer;

typedef struct {
    const char *name;
    uint8_t code;
    scishine_answer answer;
    scishine_field fields[SCISHINE_MAX_FIELDS]; /* in the order of the wire */
} scishine_command;

/* From index 0 until NULL. */
const scishine_command *scishine_command_at(size_t index);
/* NULL for a code that the manual does not list. */
const scishine_command *scishine_command_of(uint8_t code);
