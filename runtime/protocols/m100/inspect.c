#include "protocols/m100/fields.h"
#include "protocols/m100/frame.h"
#include "protocols/m100/m100.h"

enum { RESERVED_BANK = 0, SEL_BANK_BITS = 3 };

typedef struct {
    uint8_t code;          /* of the last command */
    bool answered;         /* so more from a round continues that answer */
    size_t harmless_bytes; /* what it has asked to read, unless that is in the reserved bank */
} history;

static int64_t integer_of(const tl_value *record, const char *name)
{
    const tl_value *value = tl_value_get(record, name);
    return value ? value->integer : -1;
}

/* The record borrows from the inspector's copy of the frame's data. */
static void mask(tl_inspector *in, const tl_value *record, const char *name, bool is_secret)
{
    const tl_value *value = tl_value_get(record, name);
    if (value && is_secret) {
        tl_inspect_secret(in, (uint8_t *)value->bytes.data, value->bytes.size);
    }
}

/* Shows the frame's fields and masks them, or else all its data. */
static const tl_value *take_fields(const history *past, const m100_frame *frame, tl_inspector *in)
{
    const m100_command *form = m100_command_of(frame->code);
    tl_value *record = tl_value_add(&in->arena, NULL, NULL, TL_RECORD);
    bool is_request = frame->type == M100_FROM_HOST;
    bool is_secret = m100_is_access(frame->code);
    in->name = form ? form->name : "an unknown command";
    if (!form || !m100_fields_read(frame->data, is_request ? form->request : form->answer,
                                   &in->arena, record)) {
        record = tl_value_add(&in->arena, NULL, NULL, TL_RECORD);
        tl_value_add_bytes(&in->arena, record, "data", TL_DATA, frame->data);
    } else if (is_request) {
        is_secret = integer_of(record, "bank") == RESERVED_BANK;
        in->sensitive = is_secret;
    } else if (frame->code == M100_READ) {
        is_secret = tl_value_get(record, "data")->bytes.size != past->harmless_bytes;
    }
    tl_inspect_fields(in, record);
    mask(in, record, "password", true);
    mask(in, record, "data", is_secret);
    mask(in, record, "mask", (integer_of(record, "sel") & SEL_BANK_BITS) == RESERVED_BANK);
    return record;
}

static void take_request(history *past, const m100_frame *frame, tl_inspector *in)
{
    const tl_value *record = take_fields(past, frame, in);
    bool is_harmless = frame->code == M100_READ && integer_of(record, "bank") > RESERVED_BANK;
    in->kind = TL_FRAME_COMMAND;
    if (!in->received) {
        *past = (history){ frame->code, false,
                           is_harmless ? 2 * (size_t)integer_of(record, "words") : 0 };
    }
}

static void take_output(history *past, const m100_frame *frame, tl_inspector *in)
{
    tl_value *record = tl_value_add(&in->arena, NULL, NULL, TL_RECORD);
    bool is_of_round = frame->type == M100_NOTICE;
    tl_read read;
    if (is_of_round && m100_is_poll(frame->code) && m100_notice_read(frame->data, &read)) {
        in->name = "notice";
        m100_read_describe(&read, &in->arena, in->fields);
    } else if (frame->code == M100_FAILURE && m100_failure_read(frame->data, &in->arena, record)) {
        in->name = "failure";
        is_of_round = frame->data.data[0] == M100_NO_TAG;
        tl_inspect_text(in, "code", tl_inspect_result(in, m100_result(frame->data.data[0])));
        record->first = record->first->next;
        tl_inspect_fields(in, record);
    } else {
        take_fields(past, frame, in);
    }
    bool continues = is_of_round && (past->answered || !m100_is_poll(past->code));
    in->kind = continues ? TL_FRAME_CONTINUATION : TL_FRAME_REPLY;
    past->answered = true;
}

static size_t inspect(void *state, tl_bytes input, tl_inspector *in)
{
    m100_frame frame;
    const char *fault = NULL;
    size_t size = m100_frame_read(input, &frame, &fault);
    if (frame.sum != frame.right_sum) {
        tl_inspect_text(
            in, "sum",
            tl_inspect_format(in, "%02X, but should be %02X", frame.sum, frame.right_sum));
    }
    if (fault) {
        return size ? tl_inspect_damage(in, size, *fault ? fault : NULL) : 0;
    }
    frame.data = tl_arena_copy(&in->arena, frame.data);
    tl_inspect_text(in, "command", tl_inspect_format(in, "0x%02X", frame.code));
    (frame.type == M100_FROM_HOST ? take_request : take_output)(state, &frame, in);
    m100_frame_write(&in->copy, &frame);
    return size;
}

const tl_inspection m100_inspection = { .state_size = sizeof(history), .inspect = inspect };
