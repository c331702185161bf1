#include "protocols/llrp/inspect.h"

#include "protocols/llrp/decode.h"
#include "protocols/llrp/extensions.h"
#include "protocols/llrp/frame.h"
#include "protocols/llrp/results.h"

enum { RESERVED_BANK = 0, NULL_TRIGGER = 0 };
typedef enum { UNKNOWN, HARMLESS, SECRET } secrecy;

typedef struct {
    size_t checked_bytes;
    const llrp_layout *request; /* the last */
    bool rospec_ends;           /* the last that was added does so by itself */
    bool has_read_secret;
    /* What each OpSpecID reads. Its result may come at any time, so a secret one stays so. */
    uint8_t reads[UINT16_MAX + 1];
} history;

typedef struct {
    tl_inspector *inspector;
    history *past;
    tl_bytes message;
} inspection;

static bool is(const char *name, const char *wanted)
{
    return name && strcmp(name, wanted) == 0;
}

/* All the bytes in `value`, which are borrowed from the message. */
static void hide(const inspection *self, const tl_value *value)
{
    if (value->kind == TL_RECORD || value->kind == TL_LIST) {
        TL_EACH_ITEM (item, value) {
            hide(self, item);
        }
    } else if ((value->kind == TL_HEX || value->kind == TL_DATA) && value->bytes.size) {
        uint8_t *copy = self->inspector->copy.data + (value->bytes.data - self->message.data);
        tl_inspect_secret(self->inspector, copy, value->bytes.size);
    }
}

static void take_note(const inspection *self, const tl_value *record)
{
    history *past = self->past;
    if (is(record->name, "C1G2Read")) {
        uint8_t *known = &past->reads[(uint16_t)llrp_number_in(record, "OpSpecID", NULL)];
        bool is_secret = llrp_number_in(record, "MB", NULL) == RESERVED_BANK;
        *known = is_secret || *known == SECRET ? SECRET : HARMLESS;
        past->has_read_secret |= is_secret;
        self->inspector->sensitive |= is_secret;
    } else if (is(record->name, "ROSpecStopTrigger")) {
        past->rospec_ends = llrp_number_in(record, "ROSpecStopTriggerType",
                                           "ROSpecStopTriggerType") != NULL_TRIGGER;
    }
}

/* `custom` is one parameter, or a list of them. */
static bool is_known_extension(const tl_value *custom)
{
    if (custom->kind != TL_LIST) {
        return llrp_is_known_extension(llrp_number_in(custom, "VendorIdentifier", NULL),
                                       llrp_number_in(custom, "ParameterSubtype", NULL));
    }
    TL_EACH_ITEM (item, custom) {
        if (!is_known_extension(item)) {
            return false;
        }
    }
    return true;
}

/* A vendor's own OpSpec may carry a password, and damage can turn a result into anything. */
static bool is_secret(const inspection *self, const tl_value *record, const tl_value *item,
                      bool in_access_spec)
{
    if (is(item->name, "ReadData")) {
        return self->past->reads[(uint16_t)llrp_number_in(record, "OpSpecID", NULL)] != HARMLESS;
    }
    if (is(item->name, "Custom") || is(item->name, "Unknown")) {
        return in_access_spec || (self->past->has_read_secret && !is_known_extension(item));
    }
    return is(item->name, "AccessPassword") || is(item->name, "KillPassword") ||
           llrp_number_in(record, "MB", NULL) == RESERVED_BANK;
}

static void mark_secrets(const inspection *self, const tl_value *parent, bool in_access_spec)
{
    if (self->inspector->kind == TL_FRAME_COMMAND && !self->inspector->received) {
        take_note(self, parent);
    }
    TL_EACH_ITEM (item, parent) {
        if (is_secret(self, parent, item, in_access_spec)) {
            hide(self, item);
        } else if (item->kind == TL_RECORD || item->kind == TL_LIST) {
            mark_secrets(self, item, in_access_spec || is(item->name, "AccessSpec"));
        }
    }
}

static tl_frame_kind kind_of(const history *past, const llrp_layout *message,
                             const tl_value *fields, bool received)
{
    const tl_value *event = tl_value_get(fields, "ReaderEventNotificationData");
    if (message->type == LLRP_RO_ACCESS_REPORT || tl_value_get(event, "ROSpecEvent")) {
        bool in_round = past->request && past->request->type == LLRP_START_ROSPEC;
        return in_round && past->rospec_ends ? TL_FRAME_CONTINUATION : TL_FRAME_OTHER;
    }
    if (message->type == LLRP_CUSTOM_MESSAGE && received) {
        return past->request == message ? TL_FRAME_REPLY : TL_FRAME_OTHER;
    }
    if (message->sender & LLRP_CLIENT) {
        return message->type == LLRP_KEEPALIVE_ACK ? TL_FRAME_OTHER : TL_FRAME_COMMAND;
    }
    return tl_value_get(fields, "LLRPStatus") ? TL_FRAME_REPLY : TL_FRAME_OTHER;
}

/* Whether a call has to load its ROSpec depends on whether scanning had a turn before it. */
static bool loads_rospec(uint16_t type)
{
    return type == LLRP_ADD_ROSPEC || type == LLRP_ENABLE_ROSPEC || type == LLRP_DELETE_ROSPEC;
}

static void explain(history *past, llrp_frame frame, const tl_value *fields, tl_inspector *in)
{
    const tl_value *status = tl_value_get(fields, "LLRPStatus");
    in->name = frame.layout->name;
    in->kind = kind_of(past, frame.layout, fields, in->received);
    in->routine = loads_rospec(frame.layout->type);
    tl_inspect_number(in, "Message ID", frame.id, NULL);
    if (status) {
        bool is_answer = past->request && past->request->response == frame.layout->type;
        tl_result result = llrp_result(status, is_answer ? past->request : NULL, &in->arena);
        tl_inspect_text(in, "Result", tl_inspect_result(in, result));
    }
    tl_inspect_fields(in, fields);
    if (in->kind == TL_FRAME_COMMAND || in->kind == TL_FRAME_REPLY) {
        tl_buffer_set_uint(&in->copy, LLRP_ID_AT, tl_inspect_id(in, frame.id), 4);
    }
    if (in->kind == TL_FRAME_COMMAND && !in->received) {
        past->request = frame.layout;
    }
}

static size_t inspect(void *state, tl_bytes input, tl_inspector *in)
{
    history *past = state;
    size_t whole_command = 0, *checked = in->received ? &past->checked_bytes : &whole_command;
    llrp_frame frame = llrp_frame_at(input, LLRP_EITHER, checked);
    if (frame.size == 0 && !frame.fault && !in->stalled) {
        return 0;
    }
    *checked = 0;
    const char *fault = frame.fault ? frame.fault : "a message was cut short";
    const tl_value *fields =
        frame.size ? llrp_decode(frame.layout, frame.body, &in->arena, &fault) : NULL;
    if (!fields) {
        return tl_inspect_damage(in, 1, frame.has_header ? fault : NULL);
    }
    inspection self = { in, past, tl_bytes_of(input.data, frame.size) };
    tl_buffer_add(&in->copy, self.message);
    explain(past, frame, fields, in);
    mark_secrets(&self, fields, false);
    return frame.size;
}

const tl_inspection llrp_inspection = { .state_size = sizeof(history), .inspect = inspect };
