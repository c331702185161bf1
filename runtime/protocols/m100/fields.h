/* Internal: turns a frame's data into named values, and back. What is read borrows from `data`. */
#pragma once

#include "protocols/m100/commands.h"

/* Fails with TL_MISUSE. */
bool m100_fields_write(tl_buffer *data, const m100_field *fields, const tl_value *arguments,
                       tl_error *error);

/* Each of these adds to `record`, and is false if the data is malformed. */
bool m100_fields_read(tl_bytes data, const m100_field *fields, tl_arena *arena, tl_value *record);
/* A failure has a `code`, and then perhaps a `tag`. */
bool m100_failure_read(tl_bytes data, tl_arena *arena, tl_value *record);

/* A notice has the RSSI, PC, EPC and the tag's own CRC. False also if that CRC is wrong. */
bool m100_notice_read(tl_bytes data, tl_read *read);
void m100_read_describe(const tl_read *read, tl_arena *arena, tl_value *record);
