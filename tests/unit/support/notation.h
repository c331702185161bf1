/* Values and bytes written as text, so that a test reads like the Lua and the manual it checks.
 * Results stay valid until notation_teardown. */
#pragma once

#include "base/value.h"

/* `{a=1, b='text', c=true, d=-1.5, e={1, 2}, f=<00 FF>}`. Angle brackets hold a string as hex. */
const tl_value *value_of(const char *notation);
/* The same notation without spaces. TL_DATA is `<00FF>` and TL_HEX is `#00FF`. */
void show_value(tl_buffer *text, const tl_value *value);
/* Hex digits, with any spaces. */
tl_bytes bytes_of(const char *hex);
/* A lasting, NUL-terminated copy. */
const char *keep_text(tl_bytes text);

/* A cmocka group teardown. */
int notation_teardown(void **state);
