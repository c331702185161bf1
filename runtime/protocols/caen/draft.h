/* Internal: a command's fields between a script's arguments and the wire. Each is encoded on its
 * own first, so that the command's rule can compare them and fill in those that follow from
 * others. */
#pragma once

#include "base/error.h"
#include "base/value.h"

enum { CAEN_MAX_FIELDS = 10 };

typedef enum {
    CAEN_REQUIRED,
    CAEN_OPTIONAL, /* not sent, unless the command's rule fills it in */
    CAEN_ZERO_IF_ABSENT,
    CAEN_ABSENT_IF_ZERO,
} caen_need;

typedef struct {
    uint16_t type; /* 0 after the last */
    caen_need need;
    const char *name;  /* NULL for the attribute's own */
    const char *alias; /* the spelling in the manual's table of commands, where it differs */
} caen_field;

typedef struct {
    const caen_field *field;
    bool present;
    tl_buffer value;
} caen_slot;

/* A zeroed draft is empty. */
typedef struct {
    caen_slot slots[CAEN_MAX_FIELDS];
    size_t count;
} caen_draft;

/* `fields` has CAEN_MAX_FIELDS entries. The draft needs freeing after a failure too. */
bool caen_draft_fill(caen_draft *draft, const caen_field *fields, const tl_value *arguments,
                     tl_error *error);
void caen_draft_free(caen_draft *draft);
/* By name or alias. NULL if the command has no such field. */
caen_slot *caen_draft_slot(caen_draft *draft, const char *name);

const char *caen_slot_name(const caen_slot *slot);
/* 0 if it is absent. */
uint32_t caen_slot_number(const caen_slot *slot);
/* Gives a number to a slot that is absent, and leaves any other as it is. */
void caen_slot_default(caen_slot *slot, size_t number);
