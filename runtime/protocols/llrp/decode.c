#include "protocols/llrp/decode.h"

#include "base/limits.h"
#include "protocols/llrp/frame.h"

typedef struct {
    tl_arena *arena;
    const char *fault;
    size_t nodes;
} decoder;

/* Bit fields always come in runs that add up to whole bytes. */
typedef struct {
    tl_cursor cursor;
    unsigned byte, bits_left;
} bit_reader;

static uint64_t take_bits(bit_reader *reader, unsigned count)
{
    if (reader->bits_left == 0 && count % 8 == 0) {
        return tl_cursor_uint(&reader->cursor, count / 8);
    }
    uint64_t value = 0;
    for (; count; count--) {
        if (reader->bits_left == 0) {
            reader->byte = tl_cursor_u8(&reader->cursor);
            reader->bits_left = 8;
        }
        value = value << 1 | (reader->byte >> --reader->bits_left & 1);
    }
    return value;
}

static tl_value *add(decoder *self, tl_value *parent, const char *name, tl_kind kind)
{
    if (++self->nodes > TL_MAX_VALUE_NODES) {
        self->fault = "a message has too many values";
    }
    return tl_value_add(self->arena, parent, name, kind);
}

static void add_number(decoder *self, tl_value *parent, const char *name, const llrp_field *field,
                       bit_reader *reader)
{
    uint64_t raw = take_bits(reader, field->bits);
    uint64_t sign = field->kind == LLRP_SIGNED ? (uint64_t)1 << field->bits >> 1 : 0;
    int64_t number = (int64_t)((raw ^ sign) - sign);
    const char *meaning = field->enumeration ? llrp_name_of(field->enumeration, number) : NULL;
    if (meaning) {
        add(self, parent, name, TL_TEXT)->bytes = tl_bytes_of_text(meaning);
    } else {
        add(self, parent, name, TL_INTEGER)->integer = number;
    }
}

static void add_counted(decoder *self, tl_value *parent, const char *name, const llrp_field *field,
                        bit_reader *reader)
{
    size_t count = tl_cursor_u16(&reader->cursor);
    if (field->kind == LLRP_NUMBERS) {
        tl_value *list = add(self, parent, name, TL_LIST);
        for (; count && !reader->cursor.overrun; count--) {
            add_number(self, list, NULL, field, reader);
        }
        return;
    }
    if (field->kind == LLRP_BITS && count % 8) {
        parent = add(self, parent, name, TL_RECORD);
        add(self, parent, "Count", TL_INTEGER)->integer = (int64_t)count;
        name = "Hex";
    }
    tl_kind kind = field->kind == LLRP_TEXT ? TL_TEXT : TL_HEX;
    add(self, parent, name, field->kind == LLRP_WORDS ? TL_DATA : kind)->bytes =
        tl_cursor_bytes(&reader->cursor, (count * field->bits + 7) / 8);
}

static void add_field(decoder *self, tl_value *parent, const char *name, const llrp_field *field,
                      bit_reader *reader)
{
    tl_cursor *cursor = &reader->cursor;
    switch (field->kind) {
    case LLRP_RESERVED:
        take_bits(reader, field->bits);
        break;
    case LLRP_FLAG:
        add(self, parent, name, TL_BOOLEAN)->boolean = take_bits(reader, 1);
        break;
    case LLRP_UNSIGNED:
    case LLRP_SIGNED:
        add_number(self, parent, name, field, reader);
        break;
    case LLRP_PASSWORD:
    case LLRP_FIXED_HEX:
        add(self, parent, name, TL_HEX)->bytes = tl_cursor_bytes(cursor, field->bits / 8);
        break;
    case LLRP_REST:
        add(self, parent, name, TL_DATA)->bytes = tl_cursor_bytes(cursor, cursor->rest.size);
        break;
    default:
        add_counted(self, parent, name, field, reader);
    }
}

static tl_value *list_in(decoder *self, tl_value *record, const char *name)
{
    tl_value *list = (tl_value *)tl_value_get(record, name);
    return list ? list : add(self, record, name, TL_LIST);
}

static void fill(decoder *self, tl_value *record, const llrp_layout *layout, tl_bytes body,
                 int depth);

static void add_parameter(decoder *self, tl_value *record, const llrp_part *part,
                          llrp_parameter parameter, int depth)
{
    const llrp_layout *layout = llrp_layout_of(llrp_parameters, parameter.type);
    while (layout && part && part->names && !llrp_part_takes(part, layout->name)) {
        part++;
    }
    if (!layout || !part || !part->names || (!part->list && tl_value_get(record, layout->name))) {
        tl_value *kept = add(self, list_in(self, record, "Unknown"), NULL, TL_RECORD);
        add(self, kept, "Type", TL_INTEGER)->integer = parameter.type;
        add(self, kept, "Data", TL_DATA)->bytes = parameter.body;
        return;
    }
    tl_value *parent = part->list ? list_in(self, record, part->list) : record;
    if (part->list && part->names[1]) {
        parent = add(self, parent, NULL, TL_RECORD);
    }
    const char *name = parent->kind == TL_LIST ? NULL : layout->name;
    if (llrp_is_bare(layout)) {
        bit_reader reader = { .cursor = tl_cursor_over(parameter.body) };
        add_field(self, parent, name, layout->fields, &reader);
    } else {
        fill(self, add(self, parent, name, TL_RECORD), layout, parameter.body, depth + 1);
    }
}

static void fill(decoder *self, tl_value *record, const llrp_layout *layout, tl_bytes body,
                 int depth)
{
    bit_reader reader = { .cursor = tl_cursor_over(body) };
    if (depth > LLRP_MAX_DEPTH) {
        self->fault = "parameters are nested too deeply";
    }
    for (const llrp_field *field = layout->fields; field && field->kind; field++) {
        add_field(self, record, field->name, field, &reader);
    }
    while (reader.cursor.rest.size && !self->fault) {
        llrp_parameter parameter = llrp_take_parameter(&reader.cursor);
        if (!reader.cursor.overrun) {
            add_parameter(self, record, layout->parts, parameter, depth);
        }
    }
    if (reader.cursor.overrun && !self->fault) {
        self->fault = "a parameter's length disagrees with its content";
    }
}

tl_value *llrp_decode(const llrp_layout *layout, tl_bytes body, tl_arena *arena, const char **fault)
{
    decoder self = { .arena = arena };
    tl_value *record = add(&self, NULL, NULL, TL_RECORD);
    fill(&self, record, layout, body, 0);
    *fault = self.fault;
    return self.fault ? NULL : record;
}

int64_t llrp_number_in(const tl_value *record, const char *field, const char *enumeration)
{
    const tl_value *value = tl_value_get(record, field);
    if (value && value->kind == TL_TEXT && enumeration) {
        return llrp_number_of(enumeration, value->bytes);
    }
    return value && value->kind == TL_INTEGER ? value->integer : -1;
}
