#include "protocols/simatic/elements.h"

#include "base/memory.h"
#include "base/text.h"
#include "protocols/simatic/xml.h"

#include <ctype.h>
#include <strings.h>

/* So many digits, decimal or hex, fit a 64-bit integer. Decimal ones also fit a double. */
enum { MAX_DIGITS = 15 };

static const simatic_element elements[] = {
    { "tag", TL_RECORD, .repeats = true },
    { "tagField", TL_RECORD, .repeats = true },
    { "source", TL_RECORD, .repeats = true },
    { "io", TL_RECORD, .repeats = true },
    { "log", TL_RECORD, .repeats = true },
    { "presence", TL_RECORD, .repeats = true },
    { "client", TL_RECORD, .repeats = true },
    { "cmReaderStatus", TL_RECORD, .repeats = true },
    { "subVersions", TL_LIST, .misspelt_name = "subVersion" },
    { "values", .kind = TL_LIST },

    { "tagID", .kind = TL_HEX },
    { "tagPC", .kind = TL_HEX },
    { "tagXPC", .kind = TL_HEX },
    { "data", .kind = TL_DATA },
    { "rwData", .kind = TL_DATA },
    { "tagStatusData", .kind = TL_DATA },
    { "cmReaderStatusData", .kind = TL_DATA },

    { "id", .kind = TL_INTEGER },
    { "resultCode", .kind = TL_INTEGER },
    { "errorNumber", .kind = TL_INTEGER },
    { "rSSI", .kind = TL_INTEGER },
    { "rSSIMin", .kind = TL_INTEGER },
    { "rSSIMax", .kind = TL_INTEGER },
    { "channel", .kind = TL_INTEGER },
    { "inventoried", .kind = TL_INTEGER },
    { "commandRetry", .kind = TL_INTEGER },
    { "airRetry", .kind = TL_INTEGER },
    { "bank", .kind = TL_INTEGER },
    { "startAddress", .kind = TL_INTEGER },
    { "dataLength", .kind = TL_INTEGER },
    { "noOfTags", .kind = TL_INTEGER },
    { "power", .kind = TL_NUMBER },
    { "phase", .kind = TL_NUMBER },

    { "success", .kind = TL_BOOLEAN },
    { "filterDataAvailable", .kind = TL_BOOLEAN },
    { "dHCPEnable", .kind = TL_BOOLEAN },

    { "errorText", TL_TEXT, .misspelt_name = "errotText" },
    { "hWVersion", TL_TEXT, .misspelt_name = "hwVersion" },
    { "event", TL_TEXT, .misspelt_start = "Glimpsd", .right_start = "Glimpsed" },
    { "ioName", TL_TEXT, .misspelt_start = "Outport", .right_start = "Output" },
};

const simatic_element *simatic_element_at(size_t index)
{
    return index < TL_COUNT(elements) ? &elements[index] : NULL;
}

/* Appends the digits of `text` to those of `*number`. */
static bool read_digits(tl_bytes text, int base, int64_t *number)
{
    for (size_t i = 0; i < text.size; i++) {
        int byte = text.data[i];
        if (byte >= '0' && byte <= '9') {
            *number = *number * base + (byte - '0');
        } else if (base == 16 && isxdigit(byte)) {
            *number = *number * base + ((byte | 0x20) - 'a' + 10);
        } else {
            return false;
        }
    }
    return true;
}

/* Removes any sign from `text`, and returns 1 or -1. */
static int take_sign(tl_bytes *text)
{
    bool negative = simatic_starts_with(*text, "-");
    *text = tl_bytes_after(*text, negative || simatic_starts_with(*text, "+") ? 1 : 0);
    return negative ? -1 : 1;
}

static bool read_integer(tl_bytes text, int64_t *integer)
{
    int sign = take_sign(&text);
    bool is_hex = simatic_starts_with(text, "0x") || simatic_starts_with(text, "0X");
    tl_bytes digits = tl_bytes_after(text, is_hex ? 2 : 0);
    int64_t magnitude = 0;
    bool read = digits.size > 0 && digits.size <= MAX_DIGITS &&
                read_digits(digits, is_hex ? 16 : 10, &magnitude);
    *integer = sign * magnitude;
    return read;
}

/* strtod would follow a script's locale. */
static bool read_number(tl_bytes text, double *number)
{
    int sign = take_sign(&text);
    tl_bytes whole = tl_bytes_of(text.data, simatic_find(text, "."));
    tl_bytes fraction = tl_bytes_after(text, whole.size + 1);
    int64_t digits = 0;
    if (whole.size == 0 || whole.size + fraction.size > MAX_DIGITS ||
        !read_digits(whole, 10, &digits) || !read_digits(fraction, 10, &digits)) {
        return false;
    }
    double scale = 1;
    for (size_t i = 0; i < fraction.size; i++) {
        scale *= 10;
    }
    *number = (double)(sign * digits) / scale;
    return true;
}

static bool is_word(tl_bytes text, const char *word)
{
    return text.size == strlen(word) && strncasecmp((const char *)text.data, word, text.size) == 0;
}

static bool read_hex(tl_bytes text, tl_arena *arena, tl_bytes *bytes)
{
    uint8_t *data = tl_arena_alloc(arena, text.size / 2 + 1);
    bytes->data = data;
    /* A placeholder such as "--" must not pass for the empty id of a blank tag. */
    return tl_hex_decode(text, data, &bytes->size) && (bytes->size > 0 || text.size == 0);
}

static tl_bytes read_text(const simatic_element *element, tl_bytes text, tl_arena *arena)
{
    if (!element->misspelt_start || !simatic_starts_with(text, element->misspelt_start)) {
        return tl_arena_copy(arena, text);
    }
    tl_bytes start = tl_bytes_of_text(element->right_start);
    tl_bytes rest = tl_bytes_after(text, strlen(element->misspelt_start));
    uint8_t *mended = tl_arena_alloc(arena, start.size + rest.size + 1);
    tl_bytes_copy(mended, start);
    tl_bytes_copy(mended + start.size, rest);
    return tl_bytes_of(mended, start.size + rest.size);
}

bool simatic_element_read(const simatic_element *element, tl_bytes text, tl_arena *arena,
                          tl_value *value)
{
    value->kind = element->kind;
    switch (element->kind) {
    case TL_BOOLEAN:
        value->boolean = is_word(text, "True");
        return value->boolean || is_word(text, "False");
    case TL_INTEGER:
        return read_integer(text, &value->integer);
    case TL_NUMBER:
        return read_number(text, &value->number);
    case TL_TEXT:
        value->bytes = read_text(element, text, arena);
        return true;
    case TL_DATA:
    case TL_HEX:
        return read_hex(text, arena, &value->bytes);
    case TL_RECORD:
    case TL_LIST:
        break;
    }
    value->first = value->last = NULL;
    return text.size == 0;
}
