/* Internal: how LLRP's messages and parameters are laid out, as fields and then parameters. The
 * encoder and the decoder know nothing but these tables. Every list here ends with a zeroed row. */
#pragma once

#include "base/bytes.h"

enum {
    LLRP_MAX_MESSAGE_BYTES = 4 << 20,
    LLRP_MAX_DEPTH = 12,  /* of parameters. The deepest sound ones, in a refusal, reach 9 */
    LLRP_FIRST_TLV = 128, /* the types below it are TV: their length is not on the wire */
    LLRP_LAST_TYPE = 1023,
    LLRP_TLV_HEADER_BYTES = 4,
    LLRP_TV_FLAG = 0x80,
};

typedef enum {
    LLRP_RESERVED = 1,
    LLRP_FLAG,
    LLRP_UNSIGNED,
    LLRP_SIGNED,
    LLRP_PASSWORD,
    LLRP_FIXED_HEX,
    LLRP_NUMBERS, /* this and the next four start with a count of 16 bits */
    LLRP_BITS,
    LLRP_HEX,
    LLRP_TEXT,
    LLRP_WORDS,
    LLRP_REST,
} llrp_kind;

typedef struct {
    llrp_kind kind;
    unsigned bits; /* of each element, if there are several */
    const char *name;
    const char *enumeration;
} llrp_field;

/* A place for parameters. */
typedef struct {
    const char *const *names; /* of those that may stand there */
    const char *list;         /* if there may be several, the name of their list */
    bool required;
} llrp_part;

typedef enum { LLRP_CLIENT = 1, LLRP_READER = 2, LLRP_EITHER = 3 } llrp_sender;

typedef struct {
    const char *name;
    uint16_t type;
    llrp_sender sender;       /* of a message */
    uint16_t response;        /* its type, or 0 */
    const llrp_field *fields; /* may be NULL, as may the next */
    const llrp_part *parts;
} llrp_layout;

/* Names for a run of numbers. An enumeration with gaps has several rows. */
typedef struct {
    const char *enumeration;
    uint16_t first;
    const char *const *names;
} llrp_enumeration;

extern const llrp_layout llrp_messages[], llrp_parameters[];
extern const llrp_enumeration llrp_enumerations[];

/* Each gives NULL if there is none. */
const llrp_layout *llrp_layout_of(const llrp_layout *table, uint16_t type);
const llrp_layout *llrp_layout_named(const llrp_layout *table, const char *name);
const char *llrp_name_of(const char *enumeration, int64_t number);
/* -1 if there is none. */
int64_t llrp_number_of(const char *enumeration, tl_bytes name);

bool llrp_part_takes(const llrp_part *part, const char *name);
/* For layouts whose fields all have a fixed size. */
size_t llrp_field_bytes(const llrp_layout *layout);
/* A TV parameter with one field stands for that field's value. */
bool llrp_is_bare(const llrp_layout *parameter);
