#include "protocols/simatic/encode.h"

#include "base/limits.h"
#include "protocols/arguments.h"
#include "protocols/simatic/fields.h"
#include "protocols/simatic/raw.h"
#include "protocols/simatic/xml.h"

#include <stdio.h>

enum {
    USUAL_REPLY_MS = 5000,
    SLOW_REPLY_MS = 20000,
    NETWORK_MARGIN_MS = 2000,
    /* The manual gives no time for one inventory. This allows for a crowded field. */
    INVENTORY_MS = 1000,
    PATH_BYTES = 64,
};

static bool check_names(const simatic_field *fields, const tl_value *record, tl_error *error);
static bool add_fields(tl_buffer *xml, const simatic_field *fields, const char *prefix,
                       const tl_value *record, tl_error *error);

static bool add_group(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    char prefix[PATH_BYTES];
    if (argument->value->kind != TL_RECORD) {
        return tl_fail(error, TL_MISUSE, "%s must be a table of named fields", argument->path);
    }
    snprintf(prefix, sizeof prefix, "%s.", argument->path);
    return check_names(argument->field->fields, argument->value, error) &&
           add_fields(xml, argument->field->fields, prefix, argument->value, error);
}

static bool add_element(tl_buffer *xml, const simatic_argument *argument, tl_error *error)
{
    const simatic_field *field = argument->field;
    const char *name = field->item_name ? field->item_name : field->name;
    simatic_add_tag(xml, "<", name, ">");
    bool added = field->type == SIMATIC_GROUP ? add_group(xml, argument, error)
                                              : simatic_add_argument(xml, argument, error);
    simatic_add_tag(xml, "</", name, ">");
    return added;
}

static bool add_list(tl_buffer *xml, const simatic_argument *list, tl_error *error)
{
    size_t count = tl_value_count(list->value);
    size_t least = list->field->optional ? 0 : 1;
    if (count < least || count > list->field->most_items) {
        return tl_fail(error, TL_MISUSE, "%s must have %zu to %zu items, not %zu", list->path,
                       least, list->field->most_items, count);
    }
    size_t number = 0;
    TL_EACH_ITEM (item, list->value) {
        char path[PATH_BYTES];
        snprintf(path, sizeof path, "%s[%zu]", list->field->name, ++number);
        simatic_argument argument = { list->field, path, item, list->record };
        if (!add_element(xml, &argument, error)) {
            return false;
        }
    }
    return true;
}

/* An empty table could be either a list or a record. */
static bool is_list(const tl_value *value)
{
    return value->kind == TL_LIST || (value->kind == TL_RECORD && !value->first);
}

static bool add_elements(tl_buffer *xml, simatic_argument argument, tl_error *error)
{
    const simatic_field *field = argument.field;
    if (argument.value && field->most_items && is_list(argument.value)) {
        return add_list(xml, &argument, error);
    }
    if (argument.value || field->type == SIMATIC_DATA_LENGTH) {
        return add_element(xml, &argument, error);
    }
    if (!field->defaults) {
        return field->optional || tl_argument_missing(argument.path, error);
    }
    bool added = true;
    for (const char *const *text = field->defaults; added && *text; text++) {
        argument.value = &(tl_value){ .kind = TL_TEXT, .bytes = tl_bytes_of_text(*text) };
        added = add_element(xml, &argument, error);
    }
    return added;
}

static bool check_name(const simatic_field *fields, const char *name, tl_error *error)
{
    for (const simatic_field *field = fields; field && field->name; field++) {
        if (strcmp(field->name, name) == 0) {
            return true;
        }
    }
    tl_nearest nearest = { .wanted = name };
    for (const simatic_field *field = fields; field && field->name; field++) {
        tl_nearest_offer(&nearest, field->name);
    }
    return tl_argument_unknown("field", &nearest, error);
}

static bool check_names(const simatic_field *fields, const tl_value *record, tl_error *error)
{
    TL_EACH_ITEM (given, record) {
        if (!check_name(fields, given->name, error)) {
            return false;
        }
    }
    return true;
}

static bool add_fields(tl_buffer *xml, const simatic_field *fields, const char *prefix,
                       const tl_value *record, tl_error *error)
{
    for (const simatic_field *field = fields; field && field->name; field++) {
        char path[PATH_BYTES];
        snprintf(path, sizeof path, "%s%s", prefix, field->name);
        simatic_argument argument = { field, path, tl_value_get(record, field->name), record };
        if (field->item_name) {
            simatic_add_tag(xml, "<", field->name, ">");
        }
        if (!add_elements(xml, argument, error)) {
            return false;
        }
        if (field->item_name) {
            simatic_add_tag(xml, "</", field->name, ">");
        }
    }
    return true;
}

/* The arguments have been checked. */
static uint32_t timeout_ms(const simatic_command *command, const tl_value *arguments)
{
    uint32_t total_ms = (command->slow ? SLOW_REPLY_MS : USUAL_REPLY_MS) + NETWORK_MARGIN_MS;
    const tl_value *duration = command->inventory ? tl_value_get(arguments, "duration") : NULL;
    if (!duration) {
        return total_ms;
    }
    const tl_value *unit = tl_value_get(arguments, "unit");
    bool counted = unit && tl_bytes_equal(unit->bytes, tl_bytes_of_text("Count"));
    return total_ms + (uint32_t)duration->integer * (counted ? INVENTORY_MS : 1);
}

static bool add_arguments(tl_buffer *xml, const simatic_command *command, const tl_value *arguments,
                          tl_error *error)
{
    if (command->open_ended) {
        return add_fields(xml, command->fields, "", arguments, error) &&
               simatic_raw_add_fields(xml, command->fields, arguments, error);
    }
    return check_names(command->fields, arguments, error) &&
           add_fields(xml, command->fields, "", arguments, error);
}

bool simatic_encode(const simatic_command *command, const tl_value *arguments, uint32_t id,
                    tl_command *encoded, tl_error *error)
{
    if (command->raw) {
        simatic_raw raw;
        return simatic_raw_unwrap(arguments, &raw, error) &&
               simatic_encode(&raw.command, raw.fields, id, encoded, error);
    }
    const char *element = command->element ? command->element : command->name;
    bool encloses = (command->fields || arguments->first) && !command->fields_beside;
    tl_buffer *xml = &encoded->bytes;
    tl_buffer_add_text(xml, "<frame><cmd><id>");
    tl_buffer_add_decimal(xml, id);
    tl_buffer_add_text(xml, "</id>");
    if (encloses) {
        simatic_add_tag(xml, "<", element, ">");
    }
    if (!add_arguments(xml, command, arguments, error)) {
        return false;
    }
    simatic_add_tag(xml, encloses ? "</" : "<", element, encloses ? ">" : "/>");
    tl_buffer_add_text(xml, "</cmd></frame>");
    if (xml->size > TL_MAX_FRAME_BYTES) {
        return tl_fail(error, TL_MISUSE, "%s would take %zu bytes, and a frame holds %d",
                       command->name, xml->size, TL_MAX_FRAME_BYTES);
    }
    encoded->id = id;
    encoded->timeout_ms = timeout_ms(command, arguments);
    encoded->reply_optional = command->reply_optional;
    return true;
}

/* What lies between the first `opening` and the next of the bytes in `ends`. */
static tl_bytes text_after(tl_bytes frame, const char *opening, const char *ends)
{
    tl_bytes rest = tl_bytes_after(frame, simatic_find(frame, opening) + strlen(opening));
    size_t size = 0;
    while (size < rest.size && !strchr(ends, rest.data[size])) {
        size++;
    }
    return tl_bytes_of(rest.data, size);
}

const simatic_command *simatic_encoded_command(tl_bytes frame)
{
    return simatic_command_named(text_after(frame, "</id><", "/>"));
}

void simatic_add_encoded_source(tl_buffer *name, tl_bytes frame)
{
    simatic_add_unescaped(name, text_after(frame, "<sourceName>", "<"));
}
