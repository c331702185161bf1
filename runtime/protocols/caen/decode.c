#include "protocols/caen/decode.h"

#include "protocols/caen/commands.h"
#include "protocols/caen/results.h"
#include "protocols/caen/tag.h"
#include "protocols/caen/values.h"

/* The manual draws the kill message's AVP without giving its type. CAEN's SDKs take both. */
enum { KILL_TYPE = 0x5A, OTHER_KILL_TYPE = 0 };

/* What has been gathered from a message's AVPs. */
typedef struct {
    tl_arena arena;
    tl_value *fields;
    tl_value *leftovers; /* `AVPs` in the fields, once there is one */
    bool has_result;
    uint16_t result;

    tl_value *tags; /* `tags` in the fields; NULL in a message that lists none */
    bool notification;
    const char *source;
    caen_tag tag;
    tl_buffer reads; /* an array of tl_read */
} contents;

static void keep_leftover(contents *found, caen_avp avp)
{
    if (!found->leftovers) {
        found->leftovers = tl_value_add(&found->arena, found->fields, "AVPs", TL_LIST);
    }
    tl_value *pair = tl_value_add(&found->arena, found->leftovers, NULL, TL_LIST);
    tl_value_add_integer(&found->arena, pair, NULL, avp.type);
    tl_value_add_bytes(&found->arena, pair, NULL, TL_DATA, avp.value);
}

static void keep_field(contents *found, caen_avp avp)
{
    const caen_attribute *attribute = caen_attribute_of(avp.type);
    if (!attribute || tl_value_get(found->fields, attribute->name)) {
        keep_leftover(found, avp);
    } else {
        caen_decode_value(attribute, avp.value, &found->arena, found->fields);
    }
}

/* Among several, a success never hides a failure. */
static void keep_result(contents *found, caen_avp avp)
{
    if (found->has_result) {
        keep_leftover(found, avp);
    }
    found->has_result = true;
    found->result = found->result ? found->result : (uint16_t)caen_number(avp.value);
}

static void keep_tag(contents *found)
{
    tl_value *record = tl_value_add(&found->arena, found->tags, NULL, TL_RECORD);
    for (caen_part part = 0; part < CAEN_PART_COUNT; part++) {
        if (caen_tag_has(&found->tag, part)) {
            caen_decode_value(caen_attribute_of(caen_part_type(part)), found->tag.values[part],
                              &found->arena, record);
        }
    }
    tl_read read = caen_tag_read(&found->tag, found->source);
    if (found->notification) {
        read.kind = caen_tag_event(&found->tag);
    }
    tl_buffer_add(&found->reads, tl_bytes_of(&read, sizeof read));
}

static void keep_parts_as_fields(contents *found)
{
    for (caen_part part = 0; part < CAEN_PART_COUNT; part++) {
        if (caen_tag_has(&found->tag, part)) {
            keep_field(found, (caen_avp){ caen_part_type(part), found->tag.values[part] });
        }
    }
}

static const char *end_tag(contents *found)
{
    if (caen_tag_has(&found->tag, CAEN_PART_ID) || caen_tag_has(&found->tag, CAEN_PART_ID_LENGTH)) {
        const char *fault = caen_tag_fault(&found->tag);
        if (fault) {
            return fault;
        }
        keep_tag(found);
    } else {
        keep_parts_as_fields(found); /* such as the name of a read point that saw nothing */
    }
    found->tag.parts = 0;
    return NULL;
}

static const char *keep_part(contents *found, caen_part part, tl_bytes value)
{
    caen_parts lead = found->notification ? CAEN_NOTIFICATION_LEAD : CAEN_INVENTORY_LEAD;
    const char *fault = caen_tag_ends_at(&found->tag, part, lead) ? end_tag(found) : NULL;
    caen_tag_add(&found->tag, part, value);
    return fault;
}

static const char *gather(contents *found, tl_cursor body, bool lists_tags)
{
    found->fields = tl_value_add(&found->arena, NULL, NULL, TL_RECORD);
    found->tags = lists_tags ? tl_value_add(&found->arena, found->fields, "tags", TL_LIST) : NULL;
    const char *fault = NULL;
    while (body.rest.size && !fault) {
        caen_avp avp = caen_take_avp(&body);
        caen_part part = lists_tags ? caen_part_of(avp.type) : CAEN_PART_COUNT;
        if (part != CAEN_PART_COUNT) {
            fault = keep_part(found, part, avp.value);
        } else if (avp.type == CAEN_RESULT_CODE) {
            keep_result(found, avp);
        } else {
            keep_field(found, avp);
        }
    }
    if (fault) {
        return fault;
    }
    return found->has_result ? end_tag(found) : "a message has no ResultCode";
}

static const tl_read *reads_of(const contents *found, size_t *count)
{
    *count = found->reads.size / sizeof(tl_read);
    return (const void *)found->reads.data;
}

static bool lacks_answer(const contents *found, uint16_t code)
{
    const caen_command *command = caen_command_of(code);
    return command && command->answer &&
           !tl_value_get(found->fields, caen_attribute_of(command->answer)->name);
}

static const char *deliver_reply(contents *found, uint16_t id, uint16_t code, tl_cursor body,
                                 tl_sink *sink)
{
    bool inventory = code == CAEN_INVENTORY_TAG;
    const char *fault = gather(found, body, inventory);
    if (fault) {
        return fault;
    }
    tl_reply reply = {
        .id = id,
        .result = inventory ? caen_inventory_result(found->result) : caen_result(found->result),
        .fields = found->fields,
    };
    if (reply.result.code == TL_OK && lacks_answer(found, code)) {
        return "a reply lacks the attribute that was asked for";
    }
    reply.reads = reads_of(found, &reply.read_count);
    sink->reply(sink, &reply);
    return NULL;
}

static bool is_kill_message(tl_cursor body)
{
    caen_avp avp = caen_take_avp(&body);
    return !body.overrun && body.rest.size == 0 && avp.value.size == 2 &&
           (avp.type == KILL_TYPE || avp.type == OTHER_KILL_TYPE);
}

static const char *deliver_notification(contents *found, tl_cursor body, tl_sink *sink)
{
    if (is_kill_message(body)) {
        const tl_value nothing = { .kind = TL_RECORD };
        sink->notice(sink, &(tl_notice){ .kind = "KillMessage", .fields = &nothing });
        return NULL;
    }
    found->notification = true;
    const char *fault = gather(found, body, true);
    if (fault) {
        return fault;
    }
    if (found->result) {
        tl_value_add_integer(&found->arena, found->fields, "ResultCode", found->result);
    }
    size_t count = 0;
    const tl_read *reads = reads_of(found, &count);
    for (size_t i = 0; i < count; i++) {
        sink->read(sink, &reads[i]);
    }
    tl_notice notice = { .kind = "ReportBuffer", .fields = found->fields, .only_reads = true };
    sink->notice(sink, &notice);
    return NULL;
}

const char *caen_deliver(tl_bytes message, const caen_request *request, tl_sink *sink)
{
    tl_cursor body = tl_cursor_over(tl_bytes_after(message, CAEN_HEADER_BYTES));
    uint16_t code = caen_take_command(&body);
    contents found = { .source = request->source };
    const char *fault = NULL;
    if (code == CAEN_REPORT_BUFFER && request->code != code) {
        fault = deliver_notification(&found, body, sink);
    } else if (request->known && request->code != code) {
        fault = "a reply echoes another command than was sent";
    } else {
        fault = deliver_reply(&found, caen_header_of(message).id, code, body, sink);
    }
    tl_buffer_free(&found.reads);
    tl_arena_free(&found.arena);
    return fault;
}
