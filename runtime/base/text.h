/* Hex, UTF-8, and finding the name that someone meant. */
#pragma once

#include "base/bytes.h"

/* Writes 2 * bytes.size upper-case digits, and no NUL. */
void tl_hex_encode(char *digits, tl_bytes bytes);
void tl_buffer_add_hex(tl_buffer *buffer, tl_bytes bytes);

/* Reads digits of any case, skipping white space, colons and dashes. `bytes` needs room for
 * text.size / 2. Returns false for any other character, or an odd number of digits. */
bool tl_hex_decode(tl_bytes text, uint8_t *bytes, size_t *size);

/* Reads one character. Returns its length in bytes, or 0 if `text` does not start with one. */
size_t tl_utf8_decode(tl_bytes text, uint32_t *code_point);

/* Offer each valid name, and then ask for the best. Offering is cheap, since most searches find the
 * very name and never ask. The names must last until then. */
typedef struct {
    const char *wanted;
    const char *offered[64];
    size_t count;
} tl_nearest;

void tl_nearest_offer(tl_nearest *nearest, const char *candidate);
/* The closest to `wanted`, or NULL if none is close. */
const char *tl_nearest_best(const tl_nearest *nearest);
