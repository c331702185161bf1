#include "support/notation.h"

#include "base/text.h"
#include "support/check.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static tl_arena arena;

const char *keep_text(tl_bytes text)
{
    return (const char *)tl_arena_copy(&arena, text).data;
}

static tl_bytes decode_hex(tl_bytes hex)
{
    uint8_t *bytes = tl_arena_alloc(&arena, hex.size / 2 + 1);
    size_t size = 0;
    assert_true(tl_hex_decode(hex, bytes, &size));
    return tl_bytes_of(bytes, size);
}

tl_bytes bytes_of(const char *hex)
{
    return decode_hex(tl_bytes_of_text(hex));
}

static tl_bytes take_until(const char **text, const char *ends)
{
    tl_bytes taken = tl_bytes_of(*text, strcspn(*text, ends));
    *text += taken.size;
    return tl_arena_copy(&arena, taken);
}

static tl_value *parse(const char **text, tl_value *parent, const char *name);

static void parse_items(const char **text, tl_value *table)
{
    for (*text += strspn(*text, ", "); **text != '}'; *text += strspn(*text, ", ")) {
        assert_true(**text);
        const char *name = NULL;
        if ((*text)[strcspn(*text, "=,{}'<")] == '=') {
            name = (const char *)take_until(text, "=").data;
            ++*text;
        }
        table->kind = name ? TL_RECORD : TL_LIST;
        parse(text, table, name);
    }
}

static tl_value *parse_word(const char *word, tl_value *parent, const char *name)
{
    if (strcmp(word, "true") == 0 || strcmp(word, "false") == 0) {
        return tl_value_add_boolean(&arena, parent, name, word[0] == 't');
    }
    if (strchr(word, '.')) {
        return tl_value_add_number(&arena, parent, name, strtod(word, NULL));
    }
    return tl_value_add_integer(&arena, parent, name, strtoll(word, NULL, 0));
}

static tl_value *parse(const char **text, tl_value *parent, const char *name)
{
    char opening = **text;
    if (!strchr("{'<", opening)) {
        return parse_word((const char *)take_until(text, ",} ").data, parent, name);
    }
    ++*text;
    tl_value *value = tl_value_add(&arena, parent, name, opening == '{' ? TL_RECORD : TL_TEXT);
    if (opening == '{') {
        parse_items(text, value);
    } else {
        value->bytes = opening == '<' ? decode_hex(take_until(text, ">")) : take_until(text, "'");
    }
    ++*text;
    return value;
}

const tl_value *value_of(const char *notation)
{
    return parse(&notation, NULL, NULL);
}

static void show_items(tl_buffer *text, const tl_value *table)
{
    tl_buffer_add_text(text, "{");
    TL_EACH_ITEM (item, table) {
        tl_buffer_add_text(text, item->name ? item->name : "");
        tl_buffer_add_text(text, item->name ? "=" : "");
        show_value(text, item);
        tl_buffer_add_text(text, item->next ? "," : "");
    }
    tl_buffer_add_text(text, "}");
}

void show_value(tl_buffer *text, const tl_value *value)
{
    char number[32];
    switch (value->kind) {
    case TL_BOOLEAN:
        tl_buffer_add_text(text, value->boolean ? "true" : "false");
        break;
    case TL_INTEGER:
        snprintf(number, sizeof number, "%" PRId64, value->integer);
        tl_buffer_add_text(text, number);
        break;
    case TL_NUMBER:
        snprintf(number, sizeof number, "%.15g", value->number);
        tl_buffer_add_text(text, number);
        break;
    case TL_TEXT:
        tl_buffer_add_text(text, "'");
        tl_buffer_add(text, value->bytes);
        tl_buffer_add_text(text, "'");
        break;
    case TL_DATA:
    case TL_HEX:
        tl_buffer_add_text(text, value->kind == TL_HEX ? "#" : "<");
        tl_buffer_add_hex(text, value->bytes);
        tl_buffer_add_text(text, value->kind == TL_HEX ? "" : ">");
        break;
    case TL_RECORD:
    case TL_LIST:
        show_items(text, value);
        break;
    }
}

int notation_teardown(void **state)
{
    (void)state;
    tl_arena_free(&arena);
    return 0;
}
