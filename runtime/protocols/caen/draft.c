#include "protocols/caen/draft.h"

#include "protocols/arguments.h"
#include "protocols/caen/avp.h"
#include "protocols/caen/values.h"

const char *caen_slot_name(const caen_slot *slot)
{
    return slot->field->name ? slot->field->name : caen_attribute_of(slot->field->type)->name;
}

uint32_t caen_slot_number(const caen_slot *slot)
{
    return caen_number(tl_buffer_bytes(&slot->value));
}

void caen_slot_default(caen_slot *slot, size_t number)
{
    if (!slot->present) {
        tl_buffer_add_uint(&slot->value, number, caen_attribute_of(slot->field->type)->least_bytes);
        slot->present = true;
    }
}

caen_slot *caen_draft_slot(caen_draft *draft, const char *name)
{
    for (size_t i = 0; i < draft->count; i++) {
        caen_slot *slot = &draft->slots[i];
        const char *alias = slot->field->alias;
        if (strcmp(caen_slot_name(slot), name) == 0 || (alias && strcmp(alias, name) == 0)) {
            return slot;
        }
    }
    return NULL;
}

static bool refuse_unknown(const caen_draft *draft, const char *name, tl_error *error)
{
    tl_nearest nearest = { .wanted = name };
    for (size_t i = 0; i < draft->count; i++) {
        tl_nearest_offer(&nearest, caen_slot_name(&draft->slots[i]));
    }
    return tl_argument_unknown("field", &nearest, error);
}

static bool take_argument(caen_draft *draft, const tl_value *argument, tl_error *error)
{
    caen_slot *slot = caen_draft_slot(draft, argument->name);
    if (!slot) {
        return refuse_unknown(draft, argument->name, error);
    }
    if (slot->present) {
        return tl_fail(error, TL_MISUSE, "%s is given twice, under two of its names",
                       caen_slot_name(slot));
    }
    slot->present = true;
    return caen_encode_value(caen_attribute_of(slot->field->type), argument->name, argument,
                             &slot->value, error);
}

static bool meet_need(caen_slot *slot, tl_error *error)
{
    switch (slot->field->need) {
    case CAEN_REQUIRED:
        return slot->present || tl_argument_missing(caen_slot_name(slot), error);
    case CAEN_ZERO_IF_ABSENT:
        caen_slot_default(slot, 0);
        break;
    case CAEN_ABSENT_IF_ZERO:
        slot->present = caen_slot_number(slot) != 0;
        break;
    case CAEN_OPTIONAL:
        break;
    }
    return true;
}

bool caen_draft_fill(caen_draft *draft, const caen_field *fields, const tl_value *arguments,
                     tl_error *error)
{
    for (; draft->count < CAEN_MAX_FIELDS && fields[draft->count].type; draft->count++) {
        draft->slots[draft->count].field = &fields[draft->count];
    }
    TL_EACH_ITEM (argument, arguments) {
        if (!take_argument(draft, argument, error)) {
            return false;
        }
    }
    for (size_t i = 0; i < draft->count; i++) {
        if (!meet_need(&draft->slots[i], error)) {
            return false;
        }
    }
    return true;
}

void caen_draft_free(caen_draft *draft)
{
    for (size_t i = 0; i < draft->count; i++) {
        tl_buffer_free(&draft->slots[i].value);
    }
}
