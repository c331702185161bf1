/* Builds the text that a test sends or expects. Results stay valid until notation_teardown. */
#pragma once

#include "base/text.h"
#include "support/check.h"
#include "support/notation.h"

#include <stdio.h>

__attribute__((format(printf, 1, 2))) static inline const char *text(const char *format, ...)
{
    char line[8192];
    va_list arguments;
    va_start(arguments, format);
    int size = vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    assert_in_range(size, 0, sizeof line - 1);
    return keep_text(tl_bytes_of_text(line));
}

static inline const char *repeated(const char *piece, size_t count)
{
    tl_buffer pieces = { 0 };
    for (size_t i = 0; i < count; i++) {
        tl_buffer_add_text(&pieces, piece);
    }
    const char *kept = keep_text(tl_buffer_bytes(&pieces));
    tl_buffer_free(&pieces);
    return kept;
}

static inline const char *hex_of(tl_bytes bytes)
{
    tl_buffer digits = { 0 };
    tl_buffer_add_hex(&digits, bytes);
    const char *kept = keep_text(tl_buffer_bytes(&digits));
    tl_buffer_free(&digits);
    return kept;
}
