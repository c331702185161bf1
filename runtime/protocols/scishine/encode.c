#include "protocols/scishine/encode.h"

#include "protocols/arguments.h"
#include "protocols/scishine/commands.h"
#include "protocols/scishine/frame.h"
#include "protocols/scishine/parameters.h"
#include "protocols/scishine/request.h"
#include "protocols/scishine/tag.h"

enum { RS485_FLAG = 0x80, BROADCAST_NODE = 127 };
enum { MAX_WORDS = 255, MAX_VALUE_BYTES = SCISHINE_MAX_PAYLOAD_BYTES - 4, MAX_NAME_BYTES = 64 };
enum { LOCK_UNUSED_BITS = 0xF0 };

enum {
    TIMEOUT_MS = 1000,
    WORD_WRITE_MS = 20,       /* the longest that Gen2 lets a tag take */
    BROADCAST_PAUSE_MS = 100, /* for the readers to act, and for any that answers to finish */
};

typedef struct {
    tl_buffer payload;
    scishine_request request;
    bool with_crc;
    uint32_t timeout_ms;
    tl_error *error;
} draft;

static bool add_integer(draft *out, const tl_value *value, const char *name, size_t width,
                        int64_t least, int64_t most)
{
    return tl_argument_add_integer(value, name, least, most, width, &out->payload, out->error);
}

/* Seven bits a byte, the highest first. The top bit says that more follow. */
static bool add_ebv(draft *out, const tl_value *value, const char *name)
{
    int64_t integer = 0;
    if (!tl_argument_integer(value, name, 0, UINT32_MAX, &integer, out->error)) {
        return false;
    }
    for (int shift = 28; shift > 0; shift -= 7) {
        if (integer >> shift) {
            tl_buffer_add_uint(&out->payload, 0x80 | (uint64_t)(integer >> shift & 0x7F), 1);
        }
    }
    tl_buffer_add_uint(&out->payload, (uint64_t)integer & 0x7F, 1);
    return true;
}

static bool add_no_report(draft *out, const tl_value *value)
{
    tl_buffer_add_uint(&out->payload, 0, 1);
    return (value->kind == TL_INTEGER && value->integer == 0) ||
           (value->kind == TL_BOOLEAN && !value->boolean) ||
           tl_fail(out->error, TL_MISUSE,
                   "report must be 0: by the manual, 1 is not supported and may break the link");
}

static bool add_name(draft *out, const tl_value *value)
{
    if (value->kind != TL_TEXT) {
        bool valid = add_integer(out, value, "name", 2, 0, UINT16_MAX);
        const scishine_parameter *listed = valid ? scishine_parameter_of(value->integer) : NULL;
        out->request.detail = listed ? listed->number : 0;
        return valid;
    }
    char name[MAX_NAME_BYTES + 1] = { 0 };
    tl_bytes given;
    if (!tl_argument_string(value, "name", 1, MAX_NAME_BYTES, &given, out->error)) {
        return false;
    }
    tl_bytes_copy(name, given);
    tl_nearest nearest = { .wanted = name };
    const scishine_parameter *parameter = scishine_parameter_named(&nearest);
    if (!parameter) {
        return tl_argument_unknown("parameter", &nearest, out->error);
    }
    out->request.detail = parameter->number;
    tl_buffer_add_uint(&out->payload, parameter->number, 2);
    return true;
}

/* A model may have parameters of its own, whose values are bytes. */
static bool add_value(draft *out, const tl_value *value)
{
    const scishine_parameter *listed = scishine_parameter_of(out->request.detail);
    if (listed) {
        return add_integer(out, value, listed->name, listed->width, listed->least, listed->most);
    }
    return tl_argument_add_string(value, "value", 1, MAX_VALUE_BYTES, &out->payload, out->error);
}

static bool add_words(draft *out, const tl_value *value)
{
    bool valid = add_integer(out, value, "words", 1, 1, MAX_WORDS);
    out->request.detail = out->payload.data[out->payload.size - 1];
    return valid;
}

static bool add_data(draft *out, const tl_value *value)
{
    tl_bytes data;
    if (!tl_argument_string(value, "data", 2, (size_t)2 * MAX_WORDS, &data, out->error)) {
        return false;
    }
    tl_buffer_add_uint(&out->payload, data.size / 2, 1);
    tl_buffer_add(&out->payload, data);
    out->timeout_ms += (uint32_t)(data.size / 2 * WORD_WRITE_MS);
    return data.size % 2 == 0 ||
           tl_fail(out->error, TL_MISUSE, "data must be whole words of two bytes");
}

static bool add_lock(draft *out, const tl_value *value)
{
    if (!tl_argument_hex(value, "lckData", SCISHINE_LOCK_BYTES, SCISHINE_LOCK_BYTES, &out->payload,
                         out->error)) {
        return false;
    }
    return !(out->payload.data[out->payload.size - SCISHINE_LOCK_BYTES] & LOCK_UNUSED_BITS) ||
           tl_fail(out->error, TL_MISUSE, "lckData has 20 bits, so its first digit must be 0");
}

static bool add_field(draft *out, const scishine_field *field, const tl_value *value)
{
    if (!value) {
        tl_buffer_add_uint(&out->payload, 0, field->width);
        return field->optional || tl_argument_missing(field->name, out->error);
    }
    switch (field->kind) {
    case SCISHINE_UINT:
        return add_integer(out, value, field->name, field->width, 0, field->most);
    case SCISHINE_EBV:
        return add_ebv(out, value, field->name);
    case SCISHINE_HEX:
        return tl_argument_hex(value, field->name, field->width, field->width, &out->payload,
                               out->error);
    case SCISHINE_NO_REPORT:
        return add_no_report(out, value);
    case SCISHINE_NAME:
        return add_name(out, value);
    case SCISHINE_VALUE:
        return add_value(out, value);
    case SCISHINE_WORDS:
        return add_words(out, value);
    case SCISHINE_DATA:
        return add_data(out, value);
    case SCISHINE_LOCK:
        return add_lock(out, value);
    case SCISHINE_TAG_ID:
        break;
    }
    out->request.names_tag = true;
    return scishine_tag_write(&out->payload, value, out->error);
}

/* Takes one of the fields that are the driver's own, and refuses any that `form` lacks. */
static bool take_framing(draft *out, const scishine_command *form, const tl_value *item)
{
    tl_nearest nearest = { .wanted = item->name };
    int64_t address = 0;
    bool broadcast = false;
    if (strcmp(item->name, "crc") == 0) {
        return tl_argument_boolean(item, "crc", &out->with_crc, out->error);
    }
    if (form->answer == SCISHINE_TAG_LIST && strcmp(item->name, "fail_is_empty") == 0) {
        bool is_empty = false;
        bool valid = tl_argument_boolean(item, "fail_is_empty", &is_empty, out->error);
        out->request.detail = is_empty;
        return valid;
    }
    if (strcmp(item->name, "address") == 0) {
        bool valid =
            tl_argument_integer(item, "address", 1, BROADCAST_NODE - 1, &address, out->error);
        out->request.node |= (uint8_t)address; /* a broadcast has every bit set, and so wins */
        return valid;
    }
    if (strcmp(item->name, "broadcast") == 0) {
        bool valid = tl_argument_boolean(item, "broadcast", &broadcast, out->error);
        out->request.node |= broadcast ? BROADCAST_NODE : 0;
        return valid;
    }
    tl_nearest_offer(&nearest, "broadcast");
    for (size_t i = 0; i < SCISHINE_MAX_FIELDS && form->fields[i].name; i++) {
        if (strcmp(form->fields[i].name, item->name) == 0) {
            return true;
        }
        tl_nearest_offer(&nearest, form->fields[i].name);
    }
    return tl_argument_unknown("field", &nearest, out->error);
}

static bool fill(draft *out, const scishine_command *form, const tl_value *arguments)
{
    TL_EACH_ITEM (item, arguments) {
        if (!take_framing(out, form, item)) {
            return false;
        }
    }
    if (out->request.node && !out->with_crc) {
        return tl_fail(out->error, TL_MISUSE, "crc must be true on RS-485");
    }
    tl_buffer_add_uint(&out->payload, form->code, 1);
    tl_buffer_add_uint(&out->payload, (uint8_t)SCISHINE_REQUEST_ERRNO, 1);
    for (size_t i = 0; i < SCISHINE_MAX_FIELDS && form->fields[i].name; i++) {
        if (!add_field(out, &form->fields[i], tl_value_get(arguments, form->fields[i].name))) {
            return false;
        }
    }
    return true;
}

bool scishine_encode(size_t index, const tl_value *arguments, uint32_t sequence,
                     tl_command *command, tl_error *error)
{
    (void)sequence;
    const scishine_command *form = scishine_command_at(index);
    draft out = {
        .request.code = form->code, .with_crc = true, .timeout_ms = TIMEOUT_MS, .error = error
    };
    bool valid = fill(&out, form, arguments);
    uint8_t node = out.request.node;
    if (valid) {
        scishine_frame_write(&command->bytes, node ? RS485_FLAG | node : 0, out.with_crc,
                             tl_buffer_bytes(&out.payload));
    }
    tl_buffer_free(&out.payload);
    command->id = scishine_request_id(out.request);
    command->timeout_ms = out.timeout_ms;
    if (node == BROADCAST_NODE) {
        command->reply_optional = true;
        command->timeout_ms = out.timeout_ms - TIMEOUT_MS + BROADCAST_PAUSE_MS;
    }
    return valid;
}
