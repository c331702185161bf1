#include "base/text.h"

#include "base/memory.h"

#include <ctype.h>

enum { LONGEST_NAME = 64 };

void tl_hex_encode(char *digits, tl_bytes bytes)
{
    for (size_t i = 0; i < bytes.size; i++) {
        digits[2 * i] = "0123456789ABCDEF"[bytes.data[i] >> 4];
        digits[2 * i + 1] = "0123456789ABCDEF"[bytes.data[i] & 15];
    }
}

void tl_buffer_add_hex(tl_buffer *buffer, tl_bytes bytes)
{
    tl_hex_encode((char *)tl_buffer_extend(buffer, 2 * bytes.size), bytes);
}

static int digit_value(uint8_t character)
{
    if (character >= '0' && character <= '9') {
        return character - '0';
    }
    character |= 0x20;
    return character >= 'a' && character <= 'f' ? character - 'a' + 10 : -1;
}

bool tl_hex_decode(tl_bytes text, uint8_t *bytes, size_t *size)
{
    int high = -1;
    *size = 0;
    for (size_t i = 0; i < text.size; i++) {
        int value = digit_value(text.data[i]);
        if (value < 0) {
            if (!text.data[i] || !strchr(" \t\r\n:-", text.data[i])) {
                return false;
            }
        } else if (high < 0) {
            high = value;
        } else {
            bytes[(*size)++] = (uint8_t)(high << 4 | value);
            high = -1;
        }
    }
    return high < 0;
}

size_t tl_utf8_decode(tl_bytes text, uint32_t *code_point)
{
    static const uint32_t smallest[] = { 0, 0, 0x80, 0x800, 0x10000 };
    if (text.size == 0) {
        return 0;
    }
    uint8_t lead = text.data[0];
    *code_point = lead;
    if (lead < 0x80) {
        return 1;
    }
    size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
    if (lead < 0xC0 || lead >= 0xF8 || length > text.size) {
        return 0;
    }
    uint32_t value = lead & 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((text.data[i] & 0xC0) != 0x80) {
            return 0;
        }
        value = value << 6 | (text.data[i] & 0x3FU);
    }
    *code_point = value;
    bool surrogate = value >= 0xD800 && value <= 0xDFFF;
    return value < smallest[length] || value > 0x10FFFF || surrogate ? 0 : length;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, replacements and swaps of neighbours, ignoring case. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t rows[3][LONGEST_NAME + 1] = { 0 };
    size_t a_length = strnlen(a, LONGEST_NAME);
    size_t b_length = strnlen(b, LONGEST_NAME);
    for (size_t i = 0; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3];
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                row[j] = i + j;
                continue;
            }
            size_t replaced = above[j - 1] + (same_letter(a[i - 1], b[j - 1]) ? 0 : 1);
            row[j] = smaller(replaced, smaller(above[j], row[j - 1]) + 1);
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1])) {
                row[j] = smaller(row[j], rows[(i + 1) % 3][j - 2] + 1);
            }
        }
    }
    return rows[a_length % 3][b_length];
}

const char *tl_nearest_best(const tl_nearest *nearest)
{
    size_t length = strlen(nearest->wanted);
    size_t close_enough = length / 3 + 1;
    size_t least = close_enough + 1;
    const char *best = NULL;
    for (size_t i = 0; i < nearest->count; i++) {
        const char *candidate = nearest->offered[i];
        size_t distance = edit_distance(nearest->wanted, candidate);
        if (length >= 3 && (strcasestr(candidate, nearest->wanted) ||
                            (strlen(candidate) >= 3 && strcasestr(nearest->wanted, candidate)))) {
            distance = smaller(distance, close_enough);
        }
        if (distance < least) {
            best = candidate;
            least = distance;
        }
    }
    return best;
}

void tl_nearest_offer(tl_nearest *nearest, const char *candidate)
{
    if (nearest->count == TL_COUNT(nearest->offered)) {
        nearest->offered[0] = tl_nearest_best(nearest);
        nearest->count = nearest->offered[0] ? 1 : 0;
    }
    nearest->offered[nearest->count++] = candidate;
}
