/* Internal: turns a decoded <tag> into a read. */
#pragma once

#include "protocols/protocol.h"

/* Fills in `read`, which borrows from `tag`. The caller has set its `kind` and `point`.
 * Returns NULL, or why the tag is of no use. */
const char *simatic_read_tag(const tl_value *tag, tl_read *read);
/* What the tag's <event> makes of it. */
tl_read_kind simatic_event_kind(const tl_value *tag);

/* A record's field, if it has that kind. Otherwise NULL, or no bytes. */
static inline const tl_value *simatic_get(const tl_value *record, const char *name, tl_kind kind)
{
    const tl_value *field = tl_value_get(record, name);
    return field && field->kind == kind ? field : NULL;
}

static inline tl_bytes simatic_get_bytes(const tl_value *record, const char *name, tl_kind kind)
{
    const tl_value *field = simatic_get(record, name, kind);
    return field ? field->bytes : tl_bytes_of("", 0);
}
