#include "protocols/caen/inspect.h"

#include "protocols/caen/commands.h"
#include "protocols/caen/frame.h"
#include "protocols/caen/results.h"
#include "protocols/caen/tag.h"
#include "protocols/caen/values.h"

enum { RESERVED_BANK = 0, ID_AT = 2, VENDOR_AT = 4 };

typedef struct {
    uint16_t id;       /* of the last command */
    bool reads_secret; /* it names the reserved bank */
    bool known;        /* there has been one */
    /* Since the last stream opened there was a secret, and an AVP outside a message may be it. */
    bool hides_bare_avps;
} history;

/* Which AVPs of a message are secret, besides the passwords. */
typedef struct {
    bool names_reserved_bank, hides_all;
    bool after_reserved_bank; /* so a TagID is a mask that is compared with a password */
} secrecy;

static const char *meaning_of(const caen_attribute *attribute, uint32_t number)
{
    const caen_choice *choice = attribute->choices;
    while (choice && choice->name && choice->number != number) {
        choice++;
    }
    return choice ? choice->name : NULL;
}

static void explain_avp(tl_inspector *in, caen_avp avp)
{
    const caen_attribute *attribute = caen_attribute_of(avp.type);
    if (!attribute || !caen_attribute_fits(attribute, avp.value.size)) {
        tl_inspect_bytes(in, tl_inspect_format(in, "AVP 0x%02X", avp.type), TL_DATA, avp.value);
        return;
    }
    uint32_t number = caen_number(avp.value);
    if (avp.type == CAEN_RESULT_CODE) {
        tl_inspect_text(in, attribute->name, tl_inspect_result(in, caen_result((uint16_t)number)));
    } else if (avp.type == CAEN_COMMAND_NAME) {
        const char *name = caen_command_name((uint16_t)number);
        in->name = name ? name : "an unknown command";
        tl_inspect_text(in, attribute->name, tl_inspect_format(in, "0x%02X", number));
    } else if (attribute->choices) {
        tl_inspect_number(in, attribute->name, number, meaning_of(attribute, number));
    } else {
        caen_decode_value(attribute, avp.value, &in->arena, in->fields);
    }
}

static bool is_reserved_bank(caen_avp avp)
{
    return avp.type == CAEN_MEMORY_BANK && caen_number(avp.value) == RESERVED_BANK;
}

static bool is_secret(secrecy *rules, caen_avp avp)
{
    rules->after_reserved_bank = rules->after_reserved_bank || is_reserved_bank(avp);
    if (rules->hides_all) {
        return avp.type != CAEN_COMMAND_NAME && avp.type != CAEN_RESULT_CODE;
    }
    return avp.type == CAEN_G2_PASSWORD || avp.type == CAEN_EPC_PWD ||
           (avp.type == CAEN_TAG_VALUE && rules->names_reserved_bank) ||
           (avp.type == CAEN_TAG_ID && rules->after_reserved_bank);
}

static tl_cursor body_of(tl_bytes message)
{
    return tl_cursor_over(tl_bytes_after(message, CAEN_HEADER_BYTES));
}

static void take_message(tl_inspector *in, tl_bytes message, secrecy rules)
{
    caen_header header = caen_header_of(message);
    tl_inspect_number(in, "Message ID", header.id, NULL);
    tl_inspect_number(in, "Message Length", header.length,
                      header.length ? NULL : "a continuous inventory follows");
    tl_buffer_add(&in->copy, message);
    if (in->kind != TL_FRAME_OTHER) {
        tl_buffer_set_uint(&in->copy, ID_AT, (uint16_t)tl_inspect_id(in, header.id), 2);
    }
    for (tl_cursor body = body_of(message); body.rest.size;) {
        caen_avp avp = caen_take_avp(&body);
        explain_avp(in, avp);
        if (is_secret(&rules, avp)) {
            size_t at = message.size - body.rest.size - avp.value.size;
            tl_inspect_secret(in, in->copy.data + at, avp.value.size);
        }
    }
}

/* Raw may send AVPs of any type and size, so only their chain is checked. */
static size_t take_command(history *past, tl_bytes input, tl_inspector *in)
{
    size_t size = caen_header_of(input).length;
    if (input.size < CAEN_HEADER_BYTES || input.size < size) {
        return 0;
    }
    tl_bytes message = tl_bytes_of(input.data, size);
    tl_cursor body = body_of(message);
    secrecy rules = { 0 };
    do {
        rules.names_reserved_bank |= is_reserved_bank(caen_take_avp(&body));
    } while (body.rest.size);
    if (body.overrun) {
        return tl_inspect_damage(in, 1, "a message's length disagrees with its AVPs");
    }
    in->kind = TL_FRAME_COMMAND;
    in->sensitive = rules.names_reserved_bank;
    /* Whether a call has to change the session depends on whether a scan came before it. */
    body = body_of(message);
    in->routine = caen_take_command(&body) == CAEN_SET_SOURCE_CONFIG;
    take_message(in, message, rules);
    if (!in->received) {
        *past = (history){ .id = caen_header_of(message).id,
                           .reads_secret = rules.names_reserved_bank,
                           .known = true,
                           .hides_bare_avps = past->hides_bare_avps || in->sensitive };
    }
    return size;
}

static size_t take_response(history *past, tl_bytes input, tl_inspector *in)
{
    size_t checked = 0;
    caen_step step = caen_frame_measure(input, &checked);
    if (step.size == 0) {
        return step.fault ? tl_inspect_damage(in, 1, step.fault) : 0;
    }
    tl_bytes message = tl_bytes_of(input.data, step.size);
    caen_header header = caen_header_of(message);
    tl_cursor body = body_of(message);
    uint16_t code = caen_take_command(&body);
    bool answers_last = past->known && past->id == header.id;
    in->kind = code == CAEN_REPORT_BUFFER ? TL_FRAME_OTHER : TL_FRAME_REPLY;
    /* There is no checksum, so a damaged type must not bring a secret to light. */
    bool hides_all = answers_last ? past->reads_secret && code != CAEN_INVENTORY_TAG
                                  : code == CAEN_READ_TAG_DATA;
    take_message(in, message, (secrecy){ .hides_all = hides_all && in->kind == TL_FRAME_REPLY });
    past->hides_bare_avps = past->hides_bare_avps && header.length != 0;
    return step.size;
}

/* The tags of a continuous inventory, and its ResultCode, come outside any message. */
static size_t take_bare_avp(const history *past, tl_bytes input, tl_inspector *in)
{
    tl_cursor cursor = tl_cursor_over(input);
    caen_avp_header header = caen_take_avp_header(&cursor);
    if (cursor.overrun && header.reserved == 0 && input.data[0] == 0 && !in->stalled) {
        return 0;
    }
    size_t size = (size_t)header.length - CAEN_AVP_HEADER_BYTES;
    bool is_result = header.type == CAEN_RESULT_CODE;
    bool is_part = !past->hides_bare_avps && caen_part_of(header.type) != CAEN_PART_COUNT;
    if (cursor.overrun || header.reserved || !(is_result || is_part) ||
        !caen_attribute_fits(caen_attribute_of(header.type), size)) {
        return tl_inspect_damage(in, 1, NULL);
    }
    tl_bytes value = tl_cursor_bytes(&cursor, size);
    if (cursor.overrun) {
        return 0;
    }
    in->kind = is_result ? TL_FRAME_REPLY : TL_FRAME_OTHER;
    in->name = is_result ? "a ResultCode outside a message" : "AVPs outside a message";
    explain_avp(in, (caen_avp){ header.type, value });
    return header.length;
}

static bool may_start_command(tl_bytes input)
{
    tl_cursor cursor = tl_cursor_over(input);
    uint16_t fixed = tl_cursor_u16(&cursor);
    if (cursor.overrun) {
        return input.data[0] == CAEN_FIXED_COMMAND >> 8;
    }
    cursor = tl_cursor_over(tl_bytes_after(input, VENDOR_AT));
    return fixed == CAEN_FIXED_COMMAND &&
           (tl_cursor_u32(&cursor) == CAEN_VENDOR_ID || cursor.overrun);
}

static size_t inspect(void *state, tl_bytes input, tl_inspector *in)
{
    if (input.data[0] == CAEN_ABORT_BYTE && !in->received) {
        in->kind = TL_FRAME_COMMAND;
        in->name = "InventoryAbort";
        in->routine = true;
        return 1;
    }
    if (may_start_command(input)) {
        return take_command(state, input, in);
    }
    caen_start start = caen_frame_start(input);
    if (start == CAEN_NO_HEADER) {
        return take_bare_avp(state, input, in);
    }
    return start == CAEN_HEADER ? take_response(state, input, in) : 0;
}

const tl_inspection caen_inspection = { .state_size = sizeof(history), .inspect = inspect };
