#include "protocols/simatic/fields.h"

#include "base/memory.h"
#include "protocols/arguments.h"
#include "protocols/simatic/xml.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

static bool get_string(const simatic_argument *argument, tl_bytes *bytes, tl_error *error)
{
    return tl_argument_string(argument->value, argument->path, (size_t)argument->field->least,
                              (size_t)argument->field->most, bytes, error);
}

static bool get_integer(const simatic_argument *argument, int64_t *integer, tl_error *error)
{
    return tl_argument_integer(argument->value, argument->path, argument->field->least,
                               argument->field->most, integer, error);
}

/* Empty unless the argument is a string. */
static tl_bytes text_of(const tl_value *value)
{
    return value && value->kind == TL_TEXT ? value->bytes : tl_bytes_of("", 0);
}

static bool add_text(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    tl_bytes text;
    if (!get_string(argument, &text, error)) {
        return false;
    }
    size_t legal_size = simatic_legal_size(text);
    if (legal_size < text.size) {
        return tl_fail(error, TL_MISUSE,
                       "%s must be UTF-8 text that XML can carry, which byte %zu is not",
                       argument->path, legal_size + 1);
    }
    if (argument->field->type == SIMATIC_CDATA) {
        simatic_add_cdata(xml, text);
    } else {
        simatic_add_escaped(xml, text);
    }
    return true;
}

/* To six places. printf would follow a script's locale, and may use an exponent. */
static void add_number(tl_buffer *xml, double number)
{
    uint64_t millionths = (uint64_t)((number < 0 ? -number : number) * 1e6 + 0.5);
    uint64_t fraction = millionths % 1000000;
    tl_buffer_add_text(xml, number < 0 && millionths ? "-" : "");
    tl_buffer_add_decimal(xml, millionths / 1000000);
    tl_buffer_add_text(xml, fraction ? "." : "");
    for (uint64_t place = 100000; fraction; fraction %= place, place /= 10) {
        tl_buffer_add_decimal(xml, fraction / place);
    }
}

static bool add_setting(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    const tl_value *value = argument->value;
    if (value->kind == TL_TEXT) {
        return add_text(xml, argument, error);
    }
    if (value->kind == TL_INTEGER || value->kind == TL_NUMBER) {
        double number = value->kind == TL_INTEGER ? (double)value->integer : value->number;
        if (number >= -1e9 && number <= 1e9) {
            add_number(xml, number);
            return true;
        }
    }
    return tl_fail(error, TL_MISUSE, "%s must be a string, or a number from -1e9 to 1e9",
                   argument->path);
}

/* Extends an error's message to "... a, b or c". */
static void add_alternative(tl_error *error, const char *alternative, bool first, bool last)
{
    size_t used = strlen(error->message);
    const char *separator = last ? " or " : ", ";
    snprintf(error->message + used, sizeof error->message - used, "%s%s", first ? " " : separator,
             alternative);
}

static bool add_choice(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    const char *const *choices = argument->field->choices;
    for (size_t i = 0; choices[i]; i++) {
        if (tl_bytes_equal(text_of(argument->value), tl_bytes_of_text(choices[i]))) {
            tl_buffer_add_text(xml, choices[i]);
            return true;
        }
    }
    tl_fail(error, TL_MISUSE, "%s must be", argument->path);
    for (size_t i = 0; choices[i]; i++) {
        add_alternative(error, choices[i], i == 0, !choices[i + 1]);
    }
    return false;
}

static bool add_mode(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    const simatic_range *modes = argument->field->modes;
    const tl_value *value = argument->value;
    for (size_t i = 0; value->kind == TL_INTEGER && modes[i].most; i++) {
        if (value->integer >= modes[i].least && value->integer <= modes[i].most) {
            tl_buffer_add_decimal(xml, (uint64_t)value->integer);
            return true;
        }
    }
    tl_fail(error, TL_MISUSE, "%s must be", argument->path);
    for (size_t i = 0; modes[i].most; i++) {
        char range[48];
        int used = snprintf(range, sizeof range, "%" PRId64, modes[i].least);
        if (modes[i].most > modes[i].least) {
            snprintf(range + used, sizeof range - (size_t)used, " to %" PRId64, modes[i].most);
        }
        add_alternative(error, range, i == 0, !modes[i + 1].most);
    }
    return false;
}

static bool add_digits(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    const simatic_field *field = argument->field;
    tl_bytes text = text_of(argument->value);
    bool fits = text.size >= (size_t)field->least && text.size <= (size_t)field->most;
    for (size_t i = 0; fits && i < text.size; i++) {
        fits = text.data[i] && strchr(field->alphabet, text.data[i]);
    }
    if (fits) {
        tl_buffer_add(xml, text);
        return true;
    }
    tl_fail(error, TL_MISUSE, "%s must be a string of %s %" PRId64 " characters, each",
            argument->path, field->least == field->most ? "exactly" : "1 to", field->most);
    for (size_t i = 0; field->alphabet[i]; i++) {
        add_alternative(error, (char[]){ field->alphabet[i], 0 }, i == 0, !field->alphabet[i + 1]);
    }
    return false;
}

static bool add_integer(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    int64_t integer = 0;
    if (!get_integer(argument, &integer, error)) {
        return false;
    }
    tl_buffer_add_decimal(xml, (uint64_t)integer);
    return true;
}

static bool add_boolean(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    bool boolean = false;
    if (!tl_argument_boolean(argument->value, argument->path, &boolean, error)) {
        return false;
    }
    tl_buffer_add_text(xml, boolean ? "True" : "False");
    return true;
}

static bool is_address(tl_bytes text)
{
    char dotted[INET_ADDRSTRLEN] = "";
    struct in_addr address;
    if (text.size >= sizeof dotted) {
        return false;
    }
    tl_bytes_copy(dotted, text);
    return strlen(dotted) == text.size && inet_pton(AF_INET, dotted, &address) == 1 &&
           ntohl(address.s_addr) >= 0x01000001 && ntohl(address.s_addr) <= 0xFFFFFFFE;
}

static bool add_address(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    if (!is_address(text_of(argument->value))) {
        return tl_fail(error, TL_MISUSE, "%s must be an address from 1.0.0.1 to 255.255.255.254",
                       argument->path);
    }
    tl_buffer_add(xml, argument->value->bytes);
    return true;
}

static bool is_time(tl_bytes text)
{
    static const char layout[] = "9999-99-99T99:99:99.999+99:99";
    static const struct {
        size_t offset;
        const char *least, *most;
    } parts[] = { { 0, "2000-01-01", "2038-01-18" },
                  { 5, "01", "12" },
                  { 8, "01", "31" },
                  { 11, "00", "23" },
                  { 14, "00", "59" },
                  { 17, "00", "59" },
                  { 24, "00", "14" },
                  { 27, "00", "59" } };
    bool fits = text.size == strlen(layout);
    for (size_t i = 0; fits && i < text.size; i++) {
        char found = (char)text.data[i];
        fits = found == layout[i] || (layout[i] == '9' && found >= '0' && found <= '9') ||
               (layout[i] == '+' && found == '-');
    }
    for (size_t i = 0; fits && i < TL_COUNT(parts); i++) {
        const uint8_t *part = text.data + parts[i].offset;
        size_t size = strlen(parts[i].least);
        fits = memcmp(part, parts[i].least, size) >= 0 && memcmp(part, parts[i].most, size) <= 0;
    }
    return fits;
}

static bool add_time(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    if (!is_time(text_of(argument->value))) {
        return tl_fail(error, TL_MISUSE,
                       "%s must be a time like 2018-12-24T18:34:56.929+00:00, "
                       "from 2000-01-01 to 2038-01-18",
                       argument->path);
    }
    tl_buffer_add(xml, argument->value->bytes);
    return true;
}

static bool add_hex(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    const simatic_field *field = argument->field;
    tl_buffer bytes = { 0 };
    bool fits = tl_argument_hex(argument->value, argument->path, (size_t)field->least,
                                (size_t)field->most, &bytes, error);
    if (fits && field->type == SIMATIC_WORDS && bytes.size % 2) {
        fits = tl_fail(error, TL_MISUSE, "%s must be whole 16-bit words, four hex digits each",
                       argument->path);
    }
    if (fits) {
        tl_buffer_add_hex(xml, tl_buffer_bytes(&bytes));
    }
    tl_buffer_free(&bytes);
    return fits;
}

static bool add_data(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    tl_bytes data;
    if (!get_string(argument, &data, error)) {
        return false;
    }
    tl_buffer_add_hex(xml, data);
    return true;
}

/* `data` comes next, and is left to report what is wrong with itself. */
static bool add_data_length(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    size_t size = text_of(tl_value_get(argument->record, "data")).size;
    int64_t length = (int64_t)size;
    if (argument->value && !get_integer(argument, &length, error)) {
        return false;
    }
    if (size && (size_t)length != size) {
        return tl_fail(error, TL_MISUSE,
                       "%s is %" PRId64 ", but data has %zu bytes (data is raw bytes, not hex)",
                       argument->path, length, size);
    }
    tl_buffer_add_decimal(xml, size);
    return true;
}

/* `newID` came before, so it is hex digits and their separators. */
static bool add_id_length(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    tl_bytes id = text_of(tl_value_get(argument->record, "newID"));
    int64_t bits = 0;
    for (size_t i = 0; i < id.size; i++) {
        bits += isxdigit(id.data[i]) ? 4 : 0;
    }
    if (!add_integer(xml, argument, error)) {
        return false;
    }
    return argument->value->integer == bits ||
           tl_fail(error, TL_MISUSE, "%s is %" PRId64 ", but newID has %" PRId64 " bits",
                   argument->path, argument->value->integer, bits);
}

bool simatic_add_argument(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    static bool (*const writers[])(tl_buffer *, const simatic_argument *, tl_error *) = {
        [SIMATIC_TEXT] = add_text,
        [SIMATIC_CDATA] = add_text,
        [SIMATIC_SETTING] = add_setting,
        [SIMATIC_CHOICE] = add_choice,
        [SIMATIC_DIGITS] = add_digits,
        [SIMATIC_INTEGER] = add_integer,
        [SIMATIC_MODE] = add_mode,
        [SIMATIC_BOOLEAN] = add_boolean,
        [SIMATIC_ADDRESS] = add_address,
        [SIMATIC_TIME] = add_time,
        [SIMATIC_HEX] = add_hex,
        [SIMATIC_WORDS] = add_hex,
        [SIMATIC_DATA] = add_data,
        [SIMATIC_DATA_LENGTH] = add_data_length,
        [SIMATIC_ID_LENGTH] = add_id_length,
    };
    return writers[argument->field->type](xml, argument, error);
}
