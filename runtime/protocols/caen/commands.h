/* Internal: the commands of the manual's table 2.2. */
#pragma once

#include "base/text.h"
#include "protocols/caen/rules.h"

enum {
    CAEN_INVENTORY_TAG = 0x13,
    CAEN_REPORT_BUFFER = 0x75,
    CAEN_SET_SOURCE_CONFIG = 0x8A,
    CAEN_READ_TAG_DATA = 0x96,
};

typedef struct {
    const char *name;
    uint16_t code;
    uint16_t answer;                    /* the attribute that success must bring; 0 for none */
    caen_field fields[CAEN_MAX_FIELDS]; /* in the order of the wire */
    caen_rule *rule;                    /* may be NULL */
} caen_command;

/* The commands that are not obsolete, from index 0 until NULL. */
const caen_command *caen_command_at(size_t index);
/* NULL for an obsolete or unknown code. */
const caen_command *caen_command_of(uint16_t code);
/* The code of the command called `nearest->wanted`, obsolete or not. If there is none: 0, and
 * `nearest` holds a suggestion. */
uint16_t caen_command_named(tl_nearest *nearest);
/* The reverse. NULL for an unknown code. */
const char *caen_command_name(uint16_t code);
