#include "base/value.h"

tl_value *tl_value_add(tl_arena *arena, tl_value *parent, const char *name, tl_kind kind)
{
    tl_value *value = tl_arena_alloc(arena, sizeof *value);
    value->kind = kind;
    value->name = name;
    if (parent) {
        *(parent->last ? &parent->last->next : &parent->first) = value;
        parent->last = value;
    }
    return value;
}

tl_value *tl_value_add_boolean(tl_arena *arena, tl_value *parent, const char *name, bool boolean)
{
    tl_value *value = tl_value_add(arena, parent, name, TL_BOOLEAN);
    value->boolean = boolean;
    return value;
}

tl_value *tl_value_add_integer(tl_arena *arena, tl_value *parent, const char *name, int64_t integer)
{
    tl_value *value = tl_value_add(arena, parent, name, TL_INTEGER);
    value->integer = integer;
    return value;
}

tl_value *tl_value_add_number(tl_arena *arena, tl_value *parent, const char *name, double number)
{
    tl_value *value = tl_value_add(arena, parent, name, TL_NUMBER);
    value->number = number;
    return value;
}

tl_value *tl_value_add_bytes(tl_arena *arena, tl_value *parent, const char *name, tl_kind kind,
                             tl_bytes bytes)
{
    tl_value *value = tl_value_add(arena, parent, name, kind);
    value->bytes = bytes;
    return value;
}

tl_value *tl_value_add_text(tl_arena *arena, tl_value *parent, const char *name, const char *text)
{
    return tl_value_add_bytes(arena, parent, name, TL_TEXT, tl_bytes_of_text(text));
}

const tl_value *tl_value_get(const tl_value *record, const char *name)
{
    if (!record || record->kind != TL_RECORD) {
        return NULL;
    }
    TL_EACH_ITEM (field, record) {
        if (field->name[0] == name[0] && strcmp(field->name, name) == 0) {
            return field;
        }
    }
    return NULL;
}

int64_t tl_value_integer_in(const tl_value *record, const char *name, int64_t least, int64_t most,
                            int64_t fallback)
{
    const tl_value *value = tl_value_get(record, name);
    bool fits =
        value && value->kind == TL_INTEGER && value->integer >= least && value->integer <= most;
    return fits ? value->integer : fallback;
}

tl_bytes tl_value_text_in(const tl_value *record, const char *name)
{
    const tl_value *value = tl_value_get(record, name);
    return value && value->kind == TL_TEXT ? value->bytes : tl_bytes_of("", 0);
}

bool tl_value_is_true(const tl_value *record, const char *name)
{
    const tl_value *value = tl_value_get(record, name);
    return value && value->kind == TL_BOOLEAN && value->boolean;
}

size_t tl_value_count(const tl_value *parent)
{
    size_t count = 0;
    TL_EACH_ITEM (item, parent) {
        count++;
    }
    return count;
}

static tl_value *copy_into(tl_arena *arena, tl_value *parent, const tl_value *value)
{
    const char *name =
        value->name ? (const char *)tl_arena_copy(arena, tl_bytes_of_text(value->name)).data : NULL;
    switch (value->kind) {
    case TL_BOOLEAN:
        return tl_value_add_boolean(arena, parent, name, value->boolean);
    case TL_INTEGER:
        return tl_value_add_integer(arena, parent, name, value->integer);
    case TL_NUMBER:
        return tl_value_add_number(arena, parent, name, value->number);
    case TL_TEXT:
    case TL_DATA:
    case TL_HEX:
        return tl_value_add_bytes(arena, parent, name, value->kind,
                                  tl_arena_copy(arena, value->bytes));
    case TL_RECORD:
    case TL_LIST:
        break;
    }
    tl_value *copy = tl_value_add(arena, parent, name, value->kind);
    TL_EACH_ITEM (item, value) {
        copy_into(arena, copy, item);
    }
    return copy;
}

tl_value *tl_value_copy(tl_arena *arena, const tl_value *value)
{
    return copy_into(arena, NULL, value);
}
