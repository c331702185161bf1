/* Internal: the command Raw, for commands and fields that the manual does not list.
 * What the manual does list is checked and written as usual. Each function fails with TL_MISUSE. */
#pragma once

#include "base/error.h"
#include "base/value.h"
#include "protocols/simatic/commands.h"

enum { SIMATIC_MAX_NAME_BYTES = 64 };

typedef struct {
    simatic_command command; /* may point to `name` */
    const tl_value *fields;
    char name[SIMATIC_MAX_NAME_BYTES + 1];
} simatic_raw;

/* Finds out what Raw's arguments stand for. `raw` borrows from them. */
bool simatic_raw_unwrap(const tl_value *arguments, simatic_raw *raw, tl_error *error);
/* Writes the fields of `record` that are not in `listed`, which may be NULL. */
bool simatic_raw_add_fields(tl_buffer *xml, const simatic_field *listed, const tl_value *record,
                            tl_error *error);
