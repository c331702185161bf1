/* Checks on a native command's arguments, so that every family words a mistake the same way.
 * Each fails with TL_MISUSE and names the field. None repeats a string: it may be a password. */
#pragma once

#include "base/error.h"
#include "base/text.h"
#include "base/value.h"

/* "unknown WHAT ...", with the nearest name that was offered. Always false. */
bool tl_argument_unknown(const char *what, const tl_nearest *nearest, tl_error *error);
/* Always false. */
bool tl_argument_missing(const char *name, tl_error *error);
/* Refuses an item of `record` that is not in `names`, which ends with NULL. */
bool tl_argument_only(const tl_value *record, const char *what, const char *const *names,
                      tl_error *error);

bool tl_argument_integer(const tl_value *value, const char *name, int64_t least, int64_t most,
                         int64_t *integer, tl_error *error);
bool tl_argument_boolean(const tl_value *value, const char *name, bool *boolean, tl_error *error);
/* A string of `least` to `most` bytes, borrowed from `value`. */
bool tl_argument_string(const tl_value *value, const char *name, size_t least, size_t most,
                        tl_bytes *bytes, tl_error *error);

/* Each of these appends to `bytes`. */
bool tl_argument_add_integer(const tl_value *value, const char *name, int64_t least, int64_t most,
                             size_t width, tl_buffer *bytes, tl_error *error);
bool tl_argument_add_string(const tl_value *value, const char *name, size_t least, size_t most,
                            tl_buffer *bytes, tl_error *error);
/* Hex digits for `least` to `most` bytes. */
bool tl_argument_hex(const tl_value *value, const char *name, size_t least, size_t most,
                     tl_buffer *bytes, tl_error *error);
