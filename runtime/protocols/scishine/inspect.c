#include "protocols/scishine/inspect.h"

#include "base/memory.h"
#include "protocols/scishine/commands.h"
#include "protocols/scishine/decode.h"
#include "protocols/scishine/parameters.h"
#include "protocols/scishine/results.h"
#include "protocols/scishine/tag.h"

enum { RESERVED_BANK = 0 };

typedef struct {
    bool known;
    scishine_request request; /* the last one */
    bool names_reserved_bank;
} history;

typedef struct {
    tl_inspector *in;
    scishine_frame *frame;
    tl_cursor argtab;
    history learnt;
    tl_sink sink;
    bool understood;
} reading;

static void take_bytes(reading *at, const char *name, tl_kind kind, size_t size, bool secret)
{
    uint8_t *start = at->frame->payload + at->frame->payload_size - at->argtab.rest.size;
    tl_bytes bytes = tl_cursor_bytes(&at->argtab, size);
    tl_inspect_bytes(at->in, name, kind, bytes);
    tl_inspect_secret(at->in, start, secret ? bytes.size : 0);
}

static int64_t take_ebv(tl_cursor *cursor)
{
    uint32_t number = 0;
    for (uint8_t byte = 0x80; byte & 0x80;) {
        byte = tl_cursor_u8(cursor);
        number = number << 7 | (byte & 0x7FU);
    }
    return number;
}

static void take_number(reading *at, const scishine_field *field)
{
    static const char *const banks[] = { "reserved", "EPC", "TID", "user" };
    uint32_t number = (uint32_t)tl_cursor_uint(&at->argtab, field->width);
    bool is_bank = strcmp(field->name, "bank") == 0 && number < TL_COUNT(banks);
    at->learnt.names_reserved_bank |= is_bank && number == RESERVED_BANK;
    tl_inspect_number(at->in, field->name, number, is_bank ? banks[number] : NULL);
}

static void take_name(reading *at)
{
    uint16_t number = tl_cursor_u16(&at->argtab);
    const scishine_parameter *listed = scishine_parameter_of(number);
    at->learnt.request.detail = listed ? listed->number : 0;
    tl_inspect_number(at->in, "name", number, listed ? listed->name : NULL);
}

static void take_value(reading *at)
{
    const scishine_parameter *listed = scishine_parameter_of(at->learnt.request.detail);
    if (listed) {
        tl_inspect_number(at->in, "value", scishine_parameter_read(listed, &at->argtab), NULL);
    } else {
        take_bytes(at, "value", TL_DATA, at->argtab.rest.size, false);
    }
}

static void take_tag_id(reading *at)
{
    scishine_tag tag;
    tl_value record = { .kind = TL_RECORD };
    at->learnt.request.names_tag = scishine_tag_read(&at->argtab, &tag) && tag.read.has_pc;
    if (at->learnt.request.names_tag) {
        scishine_tag_describe(&at->in->arena, &record, "tagID", &tag);
        tl_inspect_fields(at->in, &record);
    } else {
        tl_inspect_text(at->in, "tagID", "any tag");
    }
}

static void take_field(reading *at, const scishine_field *field)
{
    switch (field->kind) {
    case SCISHINE_UINT:
    case SCISHINE_NO_REPORT:
        take_number(at, field);
        break;
    case SCISHINE_EBV:
        tl_inspect_number(at->in, field->name, take_ebv(&at->argtab), NULL);
        break;
    case SCISHINE_HEX: /* only passwords are of this kind */
        take_bytes(at, field->name, TL_HEX, field->width, true);
        break;
    case SCISHINE_NAME:
        take_name(at);
        break;
    case SCISHINE_VALUE:
        take_value(at);
        break;
    case SCISHINE_WORDS:
    case SCISHINE_DATA:
        at->learnt.request.detail = tl_cursor_u8(&at->argtab);
        tl_inspect_number(at->in, "words", at->learnt.request.detail, NULL);
        if (field->kind == SCISHINE_DATA) {
            take_bytes(at, field->name, TL_DATA, (size_t)2 * at->learnt.request.detail,
                       at->learnt.names_reserved_bank);
        }
        break;
    case SCISHINE_LOCK:
        take_bytes(at, field->name, TL_HEX, SCISHINE_LOCK_BYTES, false);
        break;
    case SCISHINE_TAG_ID:
        take_tag_id(at);
        break;
    }
}

static void take_request(history *past, reading *at, const scishine_command *form)
{
    at->in->kind = TL_FRAME_COMMAND;
    at->learnt = (history){ true, .request = { .code = at->frame->payload[0],
                                               .node = at->frame->dst & SCISHINE_NODE_BITS } };
    for (size_t i = 0; form && i < SCISHINE_MAX_FIELDS && form->fields[i].name; i++) {
        take_field(at, &form->fields[i]);
    }
    if (at->argtab.overrun) {
        tl_inspect_text(at->in, "argtab", "too short for these fields");
    } else if (at->argtab.rest.size) {
        take_bytes(at, "left over", TL_DATA, at->argtab.rest.size, false);
    }
    at->in->sensitive |= at->learnt.names_reserved_bank;
    if (!at->in->received) {
        *past = at->learnt;
    }
}

static void on_reply(tl_sink *sink, const tl_reply *reply)
{
    reading *at = TL_CONTAINER(sink, reading, sink);
    at->understood = reply->id != SCISHINE_NO_REQUEST && reply->result.code == TL_OK;
    tl_inspect_fields(at->in, reply->fields);
}

/* What a reply most likely answers, when its request is not the last one. */
static scishine_request guess_request(const reading *at, const scishine_command *form)
{
    size_t size = at->argtab.rest.size;
    bool has_data = form->answer == SCISHINE_TAG_DATA;
    return (scishine_request){ .code = form->code,
                               .detail = (uint8_t)(has_data ? size / 2 : 0),
                               .names_tag = has_data || size == 1 };
}

static void take_reply(const history *past, reading *at, const scishine_command *form, int number)
{
    const scishine_request *last = &past->request;
    uint8_t code = at->frame->payload[0];
    bool answers_last = past->known && last->code == code &&
                        (!last->node || last->node == (at->frame->src & SCISHINE_NODE_BITS));
    at->in->kind = TL_FRAME_REPLY;
    tl_inspect_text(at->in, "errno", tl_inspect_result(at->in, scishine_result(code, number)));
    if (form) {
        scishine_request request = answers_last ? *last : guess_request(at, form);
        at->sink.reply = on_reply;
        scishine_deliver(at->frame, scishine_request_id(request), &at->sink);
    }
    tl_bytes argtab = at->argtab.rest;
    if (!at->understood && argtab.size) {
        tl_inspect_bytes(at->in, "argtab", TL_DATA, argtab);
    }
    bool has_data = form && form->answer == SCISHINE_TAG_DATA;
    size_t secret_size = has_data || past->names_reserved_bank ? argtab.size : 0;
    if (answers_last && at->understood) {
        secret_size = has_data && past->names_reserved_bank ? (size_t)2 * last->detail : 0;
    }
    tl_inspect_secret(at->in, at->frame->payload + SCISHINE_PDU_HEADER_BYTES, secret_size);
}

static void take_frame(history *past, scishine_frame *frame, tl_inspector *in)
{
    reading at = { in, frame,
                   .argtab = tl_cursor_over(tl_bytes_of(frame->payload, frame->payload_size)) };
    uint8_t code = tl_cursor_u8(&at.argtab);
    int number = scishine_take_errno(&at.argtab);
    const scishine_command *form = scishine_command_of(code);
    in->name = form ? form->name : "an unknown command";
    tl_inspect_text(in, "dst, src",
                    tl_inspect_format(in, "0x%02X, 0x%02X", frame->dst, frame->src));
    tl_inspect_text(in, "cmd", tl_inspect_format(in, "0x%02X", code));
    if (number == SCISHINE_REQUEST_ERRNO) {
        take_request(past, &at, form);
    } else {
        take_reply(past, &at, form, number);
    }
    if (in->sensitive) { /* anew, since the CRC and even the escapes would give a secret away */
        scishine_frame_rewrite(&in->copy, frame);
    }
}

static size_t inspect(void *state, tl_bytes input, tl_inspector *in)
{
    if (input.data[0] != SCISHINE_HEAD) {
        return tl_inspect_damage(in, 1, NULL);
    }
    scishine_frame frame = { 0 };
    const char *fault = NULL;
    size_t size = scishine_frame_read(input, &frame, &fault);
    if (frame.crc != frame.right_crc) {
        tl_inspect_text(
            in, "CRC",
            tl_inspect_format(in, "%04X, but should be %04X", frame.crc, frame.right_crc));
    }
    if (size && (fault || frame.payload_size < SCISHINE_PDU_HEADER_BYTES)) {
        return tl_inspect_damage(in, size, fault ? fault : "a frame holds no command");
    }
    if (size) {
        take_frame(state, &frame, in);
    }
    return size;
}

const tl_inspection scishine_inspection = { .state_size = sizeof(history), .inspect = inspect };
