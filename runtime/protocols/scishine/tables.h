/* Internal: the commands, parameters and error codes of "Scishine UHF RFID Reader Universal
 * Communication Protocol", version 3.3.1. */
#pragma once

#include "base/text.h"
#include "protocols/protocol.h"

enum { SCISHINE_MAX_FIELDS = 5, SCISHINE_REQUEST_ERRNO = -128 };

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

typedef struct {
    uint8_t number;
    const char *name;
    uint8_t width;
    int64_t least, most;
} scishine_parameter;

/* From index 0 until NULL. */
const scishine_command *scishine_command_at(size_t index);
/* NULL for a code or number that the manual does not list. */
const scishine_command *scishine_command_of(uint8_t code);
const scishine_parameter *scishine_parameter_of(int64_t number);
/* The one called `nearest->wanted`. If there is none: NULL, and `nearest` holds a suggestion. */
const scishine_parameter *scishine_parameter_named(tl_nearest *nearest);
int64_t scishine_parameter_read(const scishine_parameter *parameter, tl_cursor *cursor);

/* What `number` means as the errno of a reply to the command with that code. */
tl_result scishine_result(uint8_t code, int32_t number);
