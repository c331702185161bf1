/* Internal: the commands of "XML programming for SIMATIC Ident", as data. */
#pragma once

#include "base/bytes.h"

/* Each type says what `least` and `most` count, if it uses them. */
typedef enum {
    SIMATIC_TEXT,    /* bytes */
    SIMATIC_CDATA,   /* bytes */
    SIMATIC_SETTING, /* text or a number: bytes */
    SIMATIC_CHOICE,
    SIMATIC_DIGITS,  /* characters, each from `alphabet` */
    SIMATIC_INTEGER, /* the value */
    SIMATIC_MODE,
    SIMATIC_BOOLEAN,
    SIMATIC_ADDRESS,
    SIMATIC_TIME,
    SIMATIC_HEX,         /* bytes */
    SIMATIC_WORDS,       /* hex, in whole 16-bit words: bytes */
    SIMATIC_DATA,        /* raw bytes, sent as hex: bytes */
    SIMATIC_DATA_LENGTH, /* the size of `data` beside it: the value */
    SIMATIC_ID_LENGTH,   /* the bits of `newID` beside it: the value */
    SIMATIC_GROUP,
} simatic_type;

typedef struct {
    int64_t least, most;
} simatic_range;

/* Every array that a field or command points to ends with a zeroed entry. */
typedef struct simatic_field {
    const char *name;
    simatic_type type;
    bool optional;
    int64_t least, most;
    size_t most_items;           /* above 0 if the element repeats */
    const char *item_name;       /* if the items sit inside one element called `name` */
    const char *const *defaults; /* sent if the field is omitted */
    union {
        const char *const *choices;
        const char *alphabet;
        const simatic_range *modes;
        const struct simatic_field *fields;
    };
} simatic_field;

typedef struct {
    const char *name;
    const simatic_field *fields; /* NULL for an element that closes itself */
    const char *element;         /* if it differs from `name` */
    const char *reply_list;      /* the element that its reply has any number of */
    bool slow;                   /* the reader may take 20 s instead of 5 */
    bool inventory;              /* it runs for its `duration`, and the reply's tags are reads */
    bool reply_optional;
    bool fields_beside; /* its fields precede its element instead of sitting in it */
    bool raw;           /* its arguments name another command */
    bool open_ended;    /* as Raw sends it: it takes further fields */
} simatic_command;

/* What is known of a command that the manual does not list. It has no name. */
extern const simatic_command simatic_unlisted_command;

/* Both return NULL if there is no such command. */
const simatic_command *simatic_command_at(size_t index);
const simatic_command *simatic_command_named(tl_bytes name);
