#include "protocols/simatic/raw.h"

#include "base/limits.h"
#include "base/memory.h"
#include "protocols/arguments.h"
#include "protocols/simatic/fields.h"
#include "protocols/simatic/xml.h"

#include <stdlib.h>
#include <strings.h>

enum { MAX_FIELDS = 64 };

#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

static bool check_name(const char *name, tl_error *error)
{
    static const char *const envelope[] = { "frame", "cmd", "reply", "report", "alarm" };
    size_t size = strlen(name);
    if (!strspn(name, LETTERS) || strspn(name, LETTERS "0123456789_") < size ||
        size > SIMATIC_MAX_NAME_BYTES) {
        return tl_fail(error, TL_MISUSE,
                       "a name must start with a letter, and have up to %d letters, digits and _",
                       SIMATIC_MAX_NAME_BYTES);
    }
    for (size_t i = 0; i < TL_COUNT(envelope); i++) {
        if (strcasecmp(name, envelope[i]) == 0) {
            return tl_fail(error, TL_MISUSE, "the name %s belongs to the frame itself", name);
        }
    }
    return true;
}

/* A reader may ignore case, and the guards do not. */
static const simatic_command *command_in_any_case(const char *name)
{
    size_t index = 0;
    while (simatic_command_at(index) && strcasecmp(simatic_command_at(index)->name, name) != 0) {
        index++;
    }
    return simatic_command_at(index);
}

static bool find_command(simatic_raw *raw, tl_error *error)
{
    const simatic_command *exact = simatic_command_named(tl_bytes_of_text(raw->name));
    const simatic_command *listed = exact ? exact : command_in_any_case(raw->name);
    if ((listed && listed->raw) || strcmp(raw->name, "id") == 0) {
        return tl_fail(error, TL_MISUSE, "%s is no command of the reader's", raw->name);
    }
    if (listed && !exact) {
        return tl_fail(error, TL_MISUSE, "%s must be spelt %s", raw->name, listed->name);
    }
    raw->command = listed ? *listed : simatic_unlisted_command;
    raw->command.name = raw->name;
    /* A further field beside the command's element could pass for a second command. */
    raw->command.open_ended = !raw->command.fields_beside;
    return true;
}

bool simatic_raw_unwrap(const tl_value *arguments, simatic_raw *raw, tl_error *error)
{
    static const char *const names[] = { "command", "fields", NULL };
    static const tl_value no_fields = { .kind = TL_RECORD };
    const tl_value *command = tl_value_get(arguments, "command");
    const tl_value *fields = tl_value_get(arguments, "fields");
    tl_bytes name;
    if (!tl_argument_only(arguments, "field", names, error)) {
        return false;
    }
    if (!command) {
        return tl_argument_missing("command", error);
    }
    if (!tl_argument_string(command, "command", 1, SIMATIC_MAX_NAME_BYTES, &name, error)) {
        return false;
    }
    if (fields && fields->kind != TL_RECORD) {
        return tl_fail(error, TL_MISUSE, "fields must be a table of named fields");
    }
    *raw = (simatic_raw){ .fields = fields ? fields : &no_fields };
    tl_bytes_copy(raw->name, name);
    return check_name(strlen(raw->name) == name.size ? raw->name : "", error) &&
           find_command(raw, error);
}

static bool add_element(tl_buffer *xml, const char *name, const tl_value *value, tl_error *error)
{
    if (value->kind == TL_LIST) {
        return tl_fail(error, TL_MISUSE, "%s must not be a list of lists", name);
    }
    simatic_field field = { .name = name,
                            .type = value->kind == TL_BOOLEAN ? SIMATIC_BOOLEAN : SIMATIC_SETTING,
                            .most = TL_MAX_FRAME_BYTES };
    simatic_argument argument = { &field, name, value, NULL };
    simatic_add_tag(xml, "<", name, ">");
    bool added = value->kind == TL_RECORD ? simatic_raw_add_fields(xml, NULL, value, error)
                                          : simatic_add_argument(xml, &argument, error);
    simatic_add_tag(xml, "</", name, ">");
    return added;
}

static bool add_field(tl_buffer *xml, const tl_value *field, tl_error *error)
{
    if (!check_name(field->name, error)) {
        return false;
    }
    if (command_in_any_case(field->name)) {
        return tl_fail(error, TL_MISUSE, "%s is a command, and cannot be a field", field->name);
    }
    if (field->kind != TL_LIST) {
        return add_element(xml, field->name, field, error);
    }
    TL_EACH_ITEM (item, field) {
        if (!add_element(xml, field->name, item, error)) {
            return false;
        }
    }
    return true;
}

static const char *listed_in_any_case(const simatic_field *listed, const char *name)
{
    while (listed && listed->name && strcasecmp(listed->name, name) != 0) {
        listed++;
    }
    return listed ? listed->name : NULL;
}

static int by_name(const void *a, const void *b)
{
    return strcmp(((const tl_value *)a)->name, ((const tl_value *)b)->name);
}

/* In the order of their names: a Lua table's differs from run to run, which would stop a replay. */
bool simatic_raw_add_fields(tl_buffer *xml, const simatic_field *listed, const tl_value *record,
                            tl_error *error)
{
    tl_value further[MAX_FIELDS];
    size_t count = 0;
    if (tl_value_count(record) > MAX_FIELDS) {
        return tl_fail(error, TL_MISUSE, "a table can have at most %d fields", MAX_FIELDS);
    }
    TL_EACH_ITEM (field, record) {
        const char *spelling = listed_in_any_case(listed, field->name);
        if (!spelling) {
            further[count++] = *field;
        } else if (strcmp(spelling, field->name) != 0) {
            return tl_fail(error, TL_MISUSE, "%s must be spelt %s", field->name, spelling);
        }
    }
    qsort(further, count, sizeof *further, by_name);
    for (size_t i = 0; i < count; i++) {
        if (!add_field(xml, &further[i], error)) {
            return false;
        }
    }
    return true;
}
