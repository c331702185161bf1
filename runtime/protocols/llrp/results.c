#include "protocols/llrp/results.h"

#include "protocols/llrp/decode.h"

typedef struct {
    int64_t number;
    tl_code code;
    const char *words;
} reason;

enum { MESSAGE_CODES = 100, PARAMETER_CODES = 200 };

/* Of the codes for messages and for parameters, the first nine mean the same. */
static const reason reasons[] = {
    { 102, TL_FAILED, "a parameter is not expected there" },
    { 103, TL_FAILED, "a parameter is missing" },
    { 104, TL_FAILED, "a parameter comes twice" },
    { 105, TL_FAILED, "it has no room for so many" },
    { 106, TL_FAILED, "a field is too long" },
    { 107, TL_UNSUPPORTED, "it does not know a parameter" },
    { 108, TL_UNSUPPORTED, "it does not know a field" },
    { 109, TL_UNSUPPORTED, "it does not support that" },
    { 110, TL_UNSUPPORTED, "it does not speak LLRP 1.0.1" },
    { 111, TL_UNSUPPORTED, "it does not support a parameter" },
    { 300, TL_FAILED, "the value is not valid" },
    { 301, TL_RANGE, "the value is out of range" },
    { 401, TL_FAILED, "it has a fault of its own" },
    { 0, TL_FAILED, NULL },
};

static const reason *reason_of(int64_t number)
{
    const reason *found = reasons;
    number -= number / 100 * 100 == PARAMETER_CODES ? PARAMETER_CODES - MESSAGE_CODES : 0;
    while (found->words && found->number != number) {
        found++;
    }
    return found;
}

/* Counting from 0, and leaving out reserved bits. */
static const char *field_name(const llrp_layout *layout, int64_t number)
{
    for (const llrp_field *field = layout ? layout->fields : NULL; field && field->kind; field++) {
        if (field->name && number-- == 0) {
            return field->name;
        }
    }
    return NULL;
}

static void add_step(tl_buffer *words, const char *name, const char *kind, int64_t number)
{
    tl_buffer_add_text(words, name ? name : kind);
    if (!name) {
        tl_buffer_add_decimal(words, (uint64_t)number);
    }
}

/* Adds the path to what is blamed, and returns the most exact of the codes on the way. */
static const reason *add_path(tl_buffer *words, const tl_value *error, const llrp_layout *layout,
                              const reason *cause)
{
    const char *separator = "";
    while (true) {
        const tl_value *parameter = tl_value_get(error, "ParameterError");
        error = parameter ? parameter : tl_value_get(error, "FieldError");
        if (!error) {
            tl_buffer_add_text(words, *separator ? "" : "the command");
            return cause;
        }
        const reason *own = reason_of(llrp_number_in(error, "ErrorCode", "StatusCode"));
        int64_t number = llrp_number_in(error, parameter ? "ParameterType" : "FieldNum", NULL);
        cause = own->words ? own : cause;
        tl_buffer_add_text(words, separator);
        separator = ".";
        if (parameter) {
            layout = llrp_layout_of(llrp_parameters, (uint16_t)number);
            add_step(words, layout ? layout->name : NULL, "parameter ", number);
        } else {
            add_step(words, field_name(layout, number), "field ", number);
        }
    }
}

tl_result llrp_result(const tl_value *status, const llrp_layout *request, tl_arena *arena)
{
    int64_t number = llrp_number_in(status, "StatusCode", "StatusCode");
    tl_result result = { .number = (int32_t)number, .name = llrp_name_of("StatusCode", number) };
    if (number == 0) {
        return result;
    }
    tl_buffer words = { 0 };
    tl_buffer_add_text(&words, "it refuses ");
    const reason *cause = add_path(&words, status, request, reason_of(number));
    if (cause->words) {
        tl_buffer_add_text(&words, ": ");
        tl_buffer_add_text(&words, cause->words);
    }
    result.code = cause->code;
    result.meaning = (const char *)tl_arena_copy(arena, tl_buffer_bytes(&words)).data;
    tl_buffer_free(&words);
    return result;
}
