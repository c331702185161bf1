#include "protocols/caen/rules.h"

#include "protocols/caen/attributes.h"
#include "protocols/caen/avp.h"

#include <ctype.h>

enum { WORD_BYTES = 2, BYTE_BITS = 8 };

/* Gives `slot` the number that `source` implies, or checks that it has it. */
static bool derive(caen_slot *slot, size_t number, const caen_slot *source, tl_error *error)
{
    caen_slot_default(slot, number);
    if (caen_slot_number(slot) != number) {
        return tl_fail(error, TL_MISUSE, "%s must be %zu for this %s, or be left out",
                       caen_slot_name(slot), number, caen_slot_name(source));
    }
    return true;
}

static bool check_range(const caen_slot *slot, size_t least, size_t most, const char *unit,
                        tl_error *error)
{
    uint32_t number = caen_slot_number(slot);
    if (number < least || number > most) {
        return tl_fail(error, TL_MISUSE, "%s must be from %zu to %zu %s", caen_slot_name(slot),
                       least, most, unit);
    }
    return true;
}

static bool check_even(const caen_slot *slot, tl_error *error)
{
    if (caen_slot_number(slot) % WORD_BYTES) {
        return tl_fail(error, TL_MISUSE, "%s must be even: tag memory is in words of 2 bytes",
                       caen_slot_name(slot));
    }
    return true;
}

static bool check_whole_words(const caen_slot *slot, tl_error *error)
{
    if (slot->value.size == 0 || slot->value.size % WORD_BYTES) {
        return tl_fail(error, TL_MISUSE, "%s must have an even number of bytes, and at least 2",
                       caen_slot_name(slot));
    }
    return true;
}

static bool check_flags(uint32_t flags, tl_error *error)
{
    bool continuous = flags & CAEN_FLAG_CONTINUOUS;
    if (continuous != (bool)(flags & CAEN_FLAG_FRAMED)) {
        return tl_fail(error, TL_MISUSE,
                       "Bitmask must have both FRAMED (0x02) and CONTINUOUS (0x04), or neither");
    }
    if (!continuous && flags & CAEN_FLAG_EVENT_TRIGGER) {
        return tl_fail(error, TL_MISUSE,
                       "Bitmask must have CONTINUOUS (0x04) to have EventTrigger (0x20)");
    }
    return true;
}

bool caen_rule_inventory(caen_draft *draft, tl_error *error)
{
    caen_slot *bank = caen_draft_slot(draft, "MemoryBank");
    caen_slot *length = caen_draft_slot(draft, "Length");
    caen_slot *mask = caen_draft_slot(draft, "TagID");
    caen_slot *address = caen_draft_slot(draft, "TagAddress");
    caen_slot *flags = caen_draft_slot(draft, "Bitmask");
    if (!bank->present && !length->present && !mask->present && !address->present &&
        !flags->present) {
        return true;
    }
    size_t mask_bits = mask->value.size * BYTE_BITS;
    caen_slot_default(length, mask_bits);
    caen_slot_default(address, 0);
    if (mask_bits == 0) {
        /* The manual's example sends flags behind a filter of no bits, whose mask is one byte. */
        tl_buffer_add_uint(&mask->value, 0, 1);
        mask->present = true;
    }
    return check_range(length, 0, mask_bits, "bits for this TagID", error) &&
           check_flags(caen_slot_number(flags), error);
}

/* The manual gives no unit for a mask's length. Bits, as in an inventory's filter, are also the
 * safer guess: a count of bytes that was taken for bits would match other tags. */
static bool measure_mask(caen_slot *length, const caen_slot *mask, tl_error *error)
{
    size_t bits = mask->value.size * BYTE_BITS;
    caen_slot_default(length, bits);
    return check_range(length, bits - BYTE_BITS + 1, bits, "bits for this mask", error);
}

bool caen_rule_target(caen_draft *draft, tl_error *error)
{
    caen_slot *id = caen_draft_slot(draft, "TagID");
    caen_slot *length = caen_draft_slot(draft, "TagIDLen");
    const caen_slot *bank = caen_draft_slot(draft, "BankMask");
    if (id->value.size == 0) {
        return tl_fail(error, TL_MISUSE, "TagID must not be empty");
    }
    if (bank && bank->present != caen_draft_slot(draft, "PositionMask")->present) {
        return tl_fail(error, TL_MISUSE,
                       "to pick a tag by a mask, give both BankMask (or Bank) and PositionMask");
    }
    return bank && bank->present ? measure_mask(length, id, error)
                                 : derive(length, id->value.size, id, error);
}

bool caen_rule_program_id(caen_draft *draft, tl_error *error)
{
    return caen_rule_target(draft, error) &&
           check_whole_words(caen_draft_slot(draft, "TagID"), error);
}

bool caen_rule_read(caen_draft *draft, tl_error *error)
{
    const caen_slot *length = caen_draft_slot(draft, "Length");
    return caen_rule_target(draft, error) &&
           check_even(caen_draft_slot(draft, "TagAddress"), error) && check_even(length, error) &&
           check_range(length, WORD_BYTES, CAEN_MAX_TAG_VALUE_BYTES, "bytes", error);
}

bool caen_rule_write(caen_draft *draft, tl_error *error)
{
    const caen_slot *data = caen_draft_slot(draft, "TagValue");
    return caen_rule_target(draft, error) &&
           check_even(caen_draft_slot(draft, "TagAddress"), error) &&
           check_whole_words(data, error) &&
           derive(caen_draft_slot(draft, "Length"), data->value.size, data, error);
}

/* Length is Gen2's BlockRange: it counts the words of the mask, each of which covers 16 blocks. */
bool caen_rule_permalock(caen_draft *draft, tl_error *error)
{
    caen_slot *range = caen_draft_slot(draft, "Length");
    const caen_slot *mask = caen_draft_slot(draft, "TagValue");
    if (!caen_rule_target(draft, error)) {
        return false;
    }
    if (!mask) {
        return check_range(range, 1, CAEN_MAX_TAG_VALUE_BYTES / WORD_BYTES, "groups of 16 blocks",
                           error);
    }
    return check_whole_words(mask, error) &&
           derive(range, mask->value.size / WORD_BYTES, mask, error);
}

bool caen_rule_source_config(caen_draft *draft, tl_error *error)
{
    uint32_t parameter = caen_slot_number(caen_draft_slot(draft, "ConfigParameter"));
    uint32_t setting = caen_slot_number(caen_draft_slot(draft, "ConfigValue"));
    const caen_choice *choice = caen_attribute_of(CAEN_CONFIG_PARAMETER)->choices;
    while (choice->name && choice->number != parameter) {
        choice++;
    }
    if (choice->largest_setting && setting > choice->largest_setting) {
        return tl_fail(error, TL_MISUSE, "ConfigValue must be from 0 to %u for %s",
                       choice->largest_setting, choice->name);
    }
    return true;
}

bool caen_rule_date_time(caen_draft *draft, tl_error *error)
{
    static const char form[] = "YYYY-MM-DD HH:MM:SS";
    const tl_buffer *text = &caen_draft_slot(draft, "DateTime")->value;
    bool matches = text->size == sizeof form;
    for (size_t i = 0; matches && form[i]; i++) {
        uint8_t wanted = (uint8_t)form[i];
        matches = isupper(wanted) ? isdigit(text->data[i]) != 0 : text->data[i] == wanted;
    }
    return matches || tl_fail(error, TL_MISUSE, "DateTime must have the form %s", form);
}
