#include "protocols/llrp/encode.h"

#include "protocols/arguments.h"
#include "protocols/llrp/frame.h"

#include <stdio.h>

typedef struct {
    tl_buffer *bytes;
    tl_error *error;
    unsigned byte, bits_used;
} encoder;

static void put_bits(encoder *self, uint64_t value, unsigned count)
{
    while (count--) {
        self->byte = self->byte << 1 | (value >> count & 1);
        if (++self->bits_used == 8) {
            tl_buffer_add_uint(self->bytes, self->byte, 1);
            self->byte = self->bits_used = 0;
        }
    }
}

static bool refuse_name(encoder *self, const char *name, const char *enumeration, tl_bytes given)
{
    char wanted[64], what[160];
    snprintf(wanted, sizeof wanted, "%.*s", (int)given.size, (const char *)given.data);
    snprintf(what, sizeof what, "value of %s", name);
    tl_nearest nearest = { .wanted = wanted };
    for (const llrp_enumeration *run = llrp_enumerations; run->names; run++) {
        for (size_t i = 0; run->names[i] && strcmp(run->enumeration, enumeration) == 0; i++) {
            tl_nearest_offer(&nearest, run->names[i]);
        }
    }
    return tl_argument_unknown(what, &nearest, self->error);
}

static bool put_number(encoder *self, const llrp_field *field, const tl_value *value,
                       const char *name)
{
    int64_t most = field->bits == 64 ? INT64_MAX : ((int64_t)1 << field->bits) - 1;
    int64_t least = field->kind == LLRP_SIGNED ? -(most / 2) - 1 : 0;
    int64_t number = 0;
    if (field->enumeration && value->kind == TL_TEXT) {
        number = llrp_number_of(field->enumeration, value->bytes);
        if (number < 0) {
            return refuse_name(self, name, field->enumeration, value->bytes);
        }
    } else if (!tl_argument_integer(value, name, least, most + least, &number, self->error)) {
        return false;
    }
    put_bits(self, (uint64_t)number, field->bits);
    return true;
}

/* Where a list is expected, one value stands for a list of one, and an empty table for none. */
static const tl_value *first_item(const tl_value *list)
{
    bool is_empty = !list || (list->kind == TL_RECORD && !list->first);
    return is_empty ? NULL : list->kind == TL_LIST ? list->first : list;
}

static const tl_value *next_item(const tl_value *list, const tl_value *item)
{
    return item == list ? NULL : item->next;
}

static bool put_string(encoder *self, const tl_value *value, const char *name, size_t most)
{
    tl_bytes bytes;
    if (!tl_argument_string(value, name, 0, most, &bytes, self->error)) {
        return false;
    }
    tl_buffer_add(self->bytes, bytes);
    return true;
}

/* Whole bytes as hex, or `{ Hex, Count }`. */
static bool put_bit_string(encoder *self, const tl_value *value, const char *name, size_t *count)
{
    const tl_value *hex = tl_value_get(value, "Hex"), *given = tl_value_get(value, "Count");
    size_t start = self->bytes->size;
    int64_t bits = 0;
    if (!hex || !given || tl_value_count(value) != 2) {
        bool valid = tl_argument_hex(value, name, 0, UINT16_MAX / 8, self->bytes, self->error);
        *count = 8 * (self->bytes->size - start);
        return valid;
    }
    if (!tl_argument_integer(given, "Count", 0, UINT16_MAX, &bits, self->error)) {
        return false;
    }
    *count = (size_t)bits;
    return tl_argument_hex(hex, name, (*count + 7) / 8, (*count + 7) / 8, self->bytes, self->error);
}

static bool put_counted(encoder *self, const llrp_field *field, const tl_value *value,
                        const char *name)
{
    tl_buffer_add_uint(self->bytes, 0, 2);
    size_t start = self->bytes->size, count = 0;
    bool valid = true;
    if (field->kind == LLRP_BITS) {
        valid = put_bit_string(self, value, name, &count);
    } else if (field->kind == LLRP_HEX) {
        valid = tl_argument_hex(value, name, 0, UINT16_MAX, self->bytes, self->error);
    } else if (field->kind == LLRP_NUMBERS) {
        for (const tl_value *item = first_item(value); item && valid;
             item = next_item(value, item)) {
            valid = put_number(self, field, item, name);
        }
    } else {
        valid = put_string(self, value, name, UINT16_MAX);
    }
    size_t bits = 8 * (self->bytes->size - start);
    if (valid && bits % field->bits) {
        return tl_fail(self->error, TL_MISUSE, "%s must have an even number of bytes", name);
    }
    tl_buffer_set_uint(self->bytes, start - 2, count ? count : bits / field->bits, 2);
    return valid;
}

/* No number has a default: a missing MB or id would mean the reserved bank, or every spec. */
static bool put_field(encoder *self, const llrp_field *field, const tl_value *value,
                      const char *name)
{
    bool flag = false;
    if (!value) {
        put_bits(self, 0, field->bits % 64);
        return field->kind == LLRP_RESERVED || field->kind == LLRP_FLAG ||
               field->kind == LLRP_PASSWORD || tl_argument_missing(name, self->error);
    }
    switch (field->kind) {
    case LLRP_FLAG:
        if (!tl_argument_boolean(value, name, &flag, self->error)) {
            return false;
        }
        put_bits(self, flag, 1);
        return true;
    case LLRP_UNSIGNED:
    case LLRP_SIGNED:
        return put_number(self, field, value, name);
    case LLRP_PASSWORD:
    case LLRP_FIXED_HEX:
        return tl_argument_hex(value, name, field->bits / 8, field->bits / 8, self->bytes,
                               self->error);
    case LLRP_REST:
        return put_string(self, value, name, LLRP_MAX_MESSAGE_BYTES);
    default:
        return put_counted(self, field, value, name);
    }
}

static bool offer(tl_nearest *nearest, const char *name)
{
    if (name && strcmp(name, nearest->wanted) == 0) {
        return true;
    }
    if (name) {
        tl_nearest_offer(nearest, name);
    }
    return false;
}

static bool has_place(const llrp_layout *layout, tl_nearest *nearest)
{
    bool found = offer(nearest, "Unknown");
    for (const llrp_field *field = layout->fields; field && field->kind; field++) {
        found = found || offer(nearest, field->name);
    }
    for (const llrp_part *part = layout->parts; part && part->names; part++) {
        found = found || offer(nearest, part->list);
        for (size_t i = 0; !part->list && part->names[i]; i++) {
            found = found || offer(nearest, part->names[i]);
        }
    }
    return found;
}

static bool put_body(encoder *self, const llrp_layout *layout, const tl_value *record);

static bool end_tlv(encoder *self, size_t start, const char *name)
{
    size_t length = self->bytes->size - start;
    tl_buffer_set_uint(self->bytes, start + 2, length, 2);
    return length <= UINT16_MAX ||
           tl_fail(self->error, TL_MISUSE, "%s is longer than %d bytes", name, UINT16_MAX);
}

static bool put_parameter(encoder *self, const char *name, const tl_value *value)
{
    const llrp_layout *layout = llrp_layout_named(llrp_parameters, name);
    size_t start = self->bytes->size;
    if (layout->type >= LLRP_FIRST_TLV) {
        put_bits(self, (uint32_t)layout->type << 16, 32);
        return put_body(self, layout, value) && end_tlv(self, start, name);
    }
    put_bits(self, LLRP_TV_FLAG | layout->type, 8);
    return llrp_is_bare(layout) ? put_field(self, layout->fields, value, name)
                                : put_body(self, layout, value);
}

static bool put_item(encoder *self, const llrp_part *part, const tl_value *item)
{
    if (!part->names[1]) {
        return put_parameter(self, part->list, item);
    }
    const tl_value *chosen = item->kind == TL_RECORD ? item->first : NULL;
    if (!chosen || chosen->next || !llrp_part_takes(part, chosen->name)) {
        return tl_fail(self->error, TL_MISUSE, "each %s must hold one parameter, such as %s",
                       part->list, part->names[0]);
    }
    return put_parameter(self, chosen->name, chosen);
}

static bool put_part(encoder *self, const llrp_layout *layout, const llrp_part *part,
                     const tl_value *record)
{
    size_t count = 0;
    const tl_value *list = part->list ? tl_value_get(record, part->list) : NULL;
    for (const tl_value *item = first_item(list); item; item = next_item(list, item), count++) {
        if (!put_item(self, part, item)) {
            return false;
        }
    }
    for (size_t i = 0; !part->list && part->names[i]; i++) {
        const tl_value *value = tl_value_get(record, part->names[i]);
        if (value && count++) {
            return tl_fail(self->error, TL_MISUSE, "%s takes %s or %s, not both", layout->name,
                           part->names[0], part->names[i]);
        }
        if (value && !put_parameter(self, part->names[i], value)) {
            return false;
        }
    }
    return count || !part->required ||
           tl_fail(self->error, TL_MISUSE, "%s has no %s", layout->name,
                   part->list ? part->list : part->names[0]);
}

/* A known type has to go by its name, where the guards and the masking of secrets see it. */
static bool put_unknown(encoder *self, const tl_value *item)
{
    const tl_value *type = tl_value_get(item, "Type"), *data = tl_value_get(item, "Data");
    size_t start = self->bytes->size;
    int64_t number = 0;
    if (!type || !data || tl_value_count(item) != 2) {
        return tl_fail(self->error, TL_MISUSE, "each Unknown must have a Type and Data");
    }
    if (!tl_argument_integer(type, "Type", LLRP_FIRST_TLV, LLRP_LAST_TYPE, &number, self->error)) {
        return false;
    }
    const llrp_layout *known = llrp_layout_of(llrp_parameters, (uint16_t)number);
    if (known) {
        return tl_fail(self->error, TL_MISUSE, "Type %d is not unknown: write it as %s",
                       known->type, known->name);
    }
    put_bits(self, (uint64_t)number << 16, 32);
    return put_string(self, data, "Data", UINT16_MAX) && end_tlv(self, start, "Unknown");
}

static bool put_body(encoder *self, const llrp_layout *layout, const tl_value *record)
{
    char name[128];
    if (record->kind != TL_RECORD) {
        return tl_fail(self->error, TL_MISUSE, "%s must be a table of named fields", layout->name);
    }
    TL_EACH_ITEM (item, record) {
        tl_nearest nearest = { .wanted = item->name };
        if (!has_place(layout, &nearest)) {
            snprintf(name, sizeof name, "field of %s", layout->name);
            return tl_argument_unknown(name, &nearest, self->error);
        }
    }
    bool valid = true;
    for (const llrp_field *field = layout->fields; valid && field && field->kind; field++) {
        snprintf(name, sizeof name, "%s.%s", layout->name, field->name ? field->name : "");
        valid =
            put_field(self, field, field->name ? tl_value_get(record, field->name) : NULL, name);
    }
    for (const llrp_part *part = layout->parts; valid && part && part->names; part++) {
        valid = put_part(self, layout, part, record);
    }
    const tl_value *list = tl_value_get(record, "Unknown");
    for (const tl_value *item = first_item(list); valid && item; item = next_item(list, item)) {
        valid = put_unknown(self, item);
    }
    return valid;
}

bool llrp_encode(const llrp_layout *message, const tl_value *record, uint32_t id, tl_buffer *bytes,
                 tl_error *error)
{
    encoder self = { .bytes = bytes, .error = error };
    llrp_add_header(bytes, message->type, id);
    if (!put_body(&self, message, record)) {
        return false;
    }
    tl_buffer_set_uint(bytes, LLRP_LENGTH_AT, bytes->size, 4);
    return bytes->size <= LLRP_MAX_MESSAGE_BYTES ||
           tl_fail(error, TL_MISUSE, "the message is longer than 4 MiB");
}
