#include "protocols/caen/encode.h"

#include "protocols/arguments.h"
#include "protocols/caen/avp.h"
#include "protocols/caen/values.h"

#include <stdio.h>

/* Returns where the AVP starts, for end_avp, which follows its value. */
static size_t begin_avp(tl_buffer *message, uint16_t type)
{
    size_t start = message->size;
    tl_buffer_add_uint(message, 0, 4);
    tl_buffer_add_uint(message, type, 2);
    return start;
}

static void end_avp(tl_buffer *message, size_t start)
{
    tl_buffer_set_uint(message, start + 2, message->size - start, 2);
}

static void add_avp(tl_buffer *message, uint16_t type, tl_bytes value)
{
    size_t start = begin_avp(message, type);
    tl_buffer_add(message, value);
    end_avp(message, start);
}

static void begin_message(tl_buffer *message, uint16_t id, uint16_t code)
{
    tl_buffer_add_uint(message, CAEN_FIXED_COMMAND, 2);
    tl_buffer_add_uint(message, id, 2);
    tl_buffer_add_uint(message, CAEN_VENDOR_ID, 4);
    tl_buffer_add_uint(message, 0, 2);
    size_t start = begin_avp(message, CAEN_COMMAND_NAME);
    tl_buffer_add_uint(message, code, 2);
    end_avp(message, start);
}

static void end_message(tl_buffer *message)
{
    tl_buffer_set_uint(message, CAEN_HEADER_BYTES - 2, message->size, 2);
}

bool caen_encode_command(const caen_command *command, const tl_value *arguments, uint16_t id,
                         tl_buffer *message, tl_error *error)
{
    caen_draft draft = { 0 };
    bool valid = caen_draft_fill(&draft, command->fields, arguments, error) &&
                 (!command->rule || command->rule(&draft, error));
    if (valid) {
        begin_message(message, id, command->code);
        for (size_t i = 0; i < draft.count; i++) {
            const caen_slot *slot = &draft.slots[i];
            if (slot->present) {
                add_avp(message, slot->field->type, tl_buffer_bytes(&slot->value));
            }
        }
        end_message(message);
    }
    caen_draft_free(&draft);
    return valid;
}

bool caen_encode_abort(const tl_value *arguments, tl_buffer *message, tl_error *error)
{
    static const char *const none[] = { NULL };
    tl_buffer_add_uint(message, CAEN_ABORT_BYTE, 1);
    return tl_argument_only(arguments, "field", none, error);
}

/* A 16-bit code that is given as a number, or as a name which `named` knows. */
static bool take_code(const tl_value *value, const char *what, uint16_t (*named)(tl_nearest *),
                      uint16_t *code, tl_error *error)
{
    if (value->kind == TL_TEXT) {
        caen_name name = caen_name_of(value);
        tl_nearest nearest = { .wanted = name.text };
        *code = named(&nearest);
        return *code != 0 || tl_argument_unknown(what, &nearest, error);
    }
    int64_t number = 0;
    bool valid = tl_argument_integer(value, what, 0, UINT16_MAX, &number, error);
    *code = (uint16_t)number;
    return valid;
}

static bool add_raw_avp(tl_buffer *message, const tl_value *pair, size_t position, tl_error *error)
{
    if (pair->kind != TL_LIST || tl_value_count(pair) != 2) {
        return tl_fail(error, TL_MISUSE, "AVPs[%zu] must be a pair: {attribute, value}", position);
    }
    uint16_t type = 0;
    if (!take_code(pair->first, "attribute", caen_attribute_named, &type, error)) {
        return false;
    }
    static const caen_attribute numbered = { .format = CAEN_AS_DATA,
                                             .most_bytes = CAEN_MAX_MESSAGE_BYTES };
    const caen_attribute *attribute =
        pair->first->kind == TL_TEXT ? caen_attribute_of(type) : &numbered;
    char place[48];
    snprintf(place, sizeof place, "the value of AVPs[%zu]", position);
    size_t start = begin_avp(message, type);
    if (!caen_encode_value(attribute, attribute->name ? attribute->name : place, pair->last,
                           message, error)) {
        return false;
    }
    end_avp(message, start);
    return message->size <= CAEN_MAX_MESSAGE_BYTES ||
           tl_fail(error, TL_MISUSE, "AVPs make the message longer than %d bytes",
                   CAEN_MAX_MESSAGE_BYTES);
}

static bool add_raw_avps(tl_buffer *message, const tl_value *pairs, tl_error *error)
{
    bool empty_table = pairs->kind == TL_RECORD && !pairs->first;
    if (pairs->kind != TL_LIST && !empty_table) {
        return tl_fail(error, TL_MISUSE, "AVPs must be a list of {attribute, value} pairs");
    }
    size_t position = 0;
    TL_EACH_ITEM (pair, pairs) {
        if (!add_raw_avp(message, pair, ++position, error)) {
            return false;
        }
    }
    return true;
}

bool caen_encode_raw(const tl_value *arguments, uint16_t id, tl_buffer *message, tl_error *error)
{
    static const char *const fields[] = { "CommandName", "AVPs", NULL };
    const tl_value *name = tl_value_get(arguments, "CommandName");
    const tl_value *pairs = tl_value_get(arguments, "AVPs");
    uint16_t code = 0;
    if (!tl_argument_only(arguments, "field", fields, error)) {
        return false;
    }
    if (!name) {
        return tl_argument_missing("CommandName", error);
    }
    if (!take_code(name, "CommandName", caen_command_named, &code, error)) {
        return false;
    }
    begin_message(message, id, code);
    if (pairs && !add_raw_avps(message, pairs, error)) {
        return false;
    }
    end_message(message);
    return true;
}
