/* Internal: a tagID record, which is STAT, PC, XPC if the PC says so, EPC, and perhaps a status. */
#pragma once

#include "protocols/protocol.h"

/* The empty record, which means any tag or none, has no PC. */
typedef struct {
    tl_read read; /* borrows from the cursor's bytes */
    bool has_status;
    uint8_t status;
} scishine_tag;

/* `given` is an EPC in hex, or a record of EPC, PC and XPC, as scishine_tag_describe makes. */
bool scishine_tag_write(tl_buffer *bytes, const tl_value *given, tl_error *error);
/* False if it is malformed. */
bool scishine_tag_read(tl_cursor *cursor, scishine_tag *tag);
void scishine_tag_describe(tl_arena *arena, tl_value *parent, const char *name,
                           const scishine_tag *tag);
