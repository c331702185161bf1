#include "scalars.h"

#include "base/text.h"

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { NUMBER_BYTES = 40, PIECE_BYTES = 4096, LONGEST_ESCAPE_BYTES = 6 };

/* Writes at least `least` digits, backwards from `end`, and returns the first. */
static char *write_digits(char *end, uint64_t number, int least)
{
    for (; number > 0 || least > 0; number /= 10, least--) {
        *--end = (char)('0' + number % 10);
    }
    return end;
}

static void put_digits(lua_State *L, tl_json_block *out, const char *prefix, uint64_t number,
                       int least)
{
    char text[NUMBER_BYTES] = "";
    tl_json_put(L, out, prefix);
    tl_json_put(L, out, write_digits(text + sizeof text - 1, number, least));
}

void tl_json_put_integer(lua_State *L, tl_json_block *out, lua_Integer integer)
{
    uint64_t bits = (uint64_t)integer;
    put_digits(L, out, integer < 0 ? "-" : "", integer < 0 ? 0 - bits : bits, 1);
}

/* What "%.15g" writes without an exponent, but faster. Both sides of the division are
 * exact, so it rounds as a parser would. False if 15 digits do not read back the same. */
static bool put_short_decimal(lua_State *L, tl_json_block *out, double number)
{
    double size = fabs(number);
    uint64_t scale = 1;
    int places = 0;
    for (; size * (double)scale < 1e14; scale *= 10) {
        places++;
    }
    uint64_t digits = (uint64_t)llround(size * (double)scale);
    if ((double)digits / (double)scale != size) {
        return false;
    }
    uint64_t fraction = digits % scale;
    for (; places > 1 && fraction % 10 == 0; fraction /= 10) {
        places--;
    }
    put_digits(L, out, number < 0 ? "-" : "", digits / scale, 1);
    put_digits(L, out, ".", fraction, places ? places : 1);
    return true;
}

/* 17 digits always read back, but would write 0.1 as 0.10000000000000001. */
static void print_to_read_back(char text[NUMBER_BYTES], double number, int least_digits)
{
    for (int digits = least_digits;; digits++) {
        snprintf(text, NUMBER_BYTES, "%.*g", digits, number);
        if (digits == DBL_DECIMAL_DIG || strtod(text, NULL) == number) {
            return;
        }
    }
}

void tl_json_put_float(lua_State *L, tl_json_block *out, double number)
{
    /* The x87 divides with more bits than a double has, and so rounds twice. */
    bool may_be_short = FLT_EVAL_METHOD == 0 && fabs(number) >= 1e-4 && fabs(number) < 1e15;
    if (may_be_short && put_short_decimal(L, out, number)) {
        return;
    }
    char text[NUMBER_BYTES];
    print_to_read_back(text, number, may_be_short ? DBL_DIG + 1 : DBL_DIG);
    char *exponent = strchr(text, 'e');
    if (exponent) {
        *exponent++ = '\0';
    }
    char *point = text + 1;
    while (isdigit((unsigned char)*point)) {
        point++;
    }
    if (*point) {
        *point = '.'; /* a script may have set a locale that has a comma */
    }
    tl_json_put(L, out, text);
    if (exponent) {
        tl_json_put(L, out, "e");
        tl_json_put_integer(L, out, strtol(exponent, NULL, 10));
    } else if (!*point) {
        tl_json_put(L, out, ".0");
    }
}

/* Returns the end of what it wrote. */
static char *write_escape(char *to, uint8_t byte)
{
    static const char letters[] = { ['\b'] = 'b', ['\t'] = 't', ['\n'] = 'n', ['\f'] = 'f',
                                    ['\r'] = 'r', ['"'] = '"',  ['\\'] = '\\' };
    *to++ = '\\';
    if (letters[byte]) {
        *to++ = letters[byte];
        return to;
    }
    *to++ = 'u';
    tl_hex_encode(to, tl_bytes_of((uint8_t[]){ 0, byte }, 2));
    return to + 4;
}

bool tl_json_put_some_text(lua_State *L, tl_json_block *out, tl_bytes *rest)
{
    tl_bytes text = *rest;
    size_t piece = text.size < PIECE_BYTES ? text.size : PIECE_BYTES;
    /* The last character may reach beyond the piece, but is shorter than an escape. */
    char *start = tl_json_block_reserve(L, out, piece * LONGEST_ESCAPE_BYTES);
    char *to = start;
    size_t at = 0;
    while (at < piece) {
        uint8_t byte = text.data[at];
        size_t length = 1;
        if (byte >= 0x80) {
            length = tl_utf8_decode(tl_bytes_after(text, at), &(uint32_t){ 0 });
            if (length == 0) {
                return false;
            }
            to += tl_bytes_copy(to, tl_bytes_of(text.data + at, length)).size;
        } else if (byte < ' ' || byte == '"' || byte == '\\') {
            to = write_escape(to, byte);
        } else {
            *to++ = (char)byte;
        }
        at += length;
    }
    out->size += (size_t)(to - start);
    *rest = tl_bytes_after(text, at);
    return true;
}

void tl_json_put_some_hex(lua_State *L, tl_json_block *out, tl_bytes *rest)
{
    size_t piece = rest->size < PIECE_BYTES ? rest->size : PIECE_BYTES;
    tl_hex_encode(tl_json_block_reserve(L, out, 2 * piece), tl_bytes_of(rest->data, piece));
    out->size += 2 * piece;
    *rest = tl_bytes_after(*rest, piece);
}
