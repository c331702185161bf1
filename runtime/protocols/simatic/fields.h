/* Internal: checks one argument against its field's type, and writes it as XML text. */
#pragma once

#include "base/error.h"
#include "base/value.h"
#include "protocols/simatic/commands.h"

typedef struct {
    const simatic_field *field; /* of any type but SIMATIC_GROUP */
    const char *path;           /* its name in messages: "tagField[2].data" */
    const tl_value *value;      /* NULL only for a SIMATIC_DATA_LENGTH, which is then derived */
    const tl_value *record;     /* it and the arguments beside it */
} simatic_argument;

/* Fails with TL_MISUSE. */
bool simatic_add_argument(tl_buffer *xml, const simatic_argument *argument, tl_error *error);
