#include "protocols/simatic/decode.h"

#include "base/memory.h"
#include "protocols/simatic/results.h"
#include "protocols/simatic/tag.h"
#include "protocols/simatic/tree.h"

typedef struct {
    tl_bytes bytes;
    tl_arena *arena;
    simatic_requests *requests;
    tl_sink *sink;
    bool reported; /* as bad, which a frame is only once */
} frame;

typedef struct {
    const char *element, *kind;
    const char *list; /* the element that it has any number of */
    void (*give_reads)(frame *from, const tl_value *items);
} report_type;

static void report_bad(frame *from, const char *problem)
{
    if (!from->reported) {
        from->reported = true;
        from->sink->bad_frame(from->sink, problem);
    }
}

static bool get_number(const tl_value *message, const char *name, uint32_t most, uint32_t *number)
{
    const tl_value *field = simatic_get(message, name, TL_INTEGER);
    if (!field || field->integer < 0 || field->integer > most) {
        return false;
    }
    *number = (uint32_t)field->integer;
    return true;
}

/* An element's contents as a record that can be added to. Without children it was parsed as text,
 * which, if there is any, goes under the element's own name. */
static tl_value *contents_of(tl_arena *arena, const tl_value *element)
{
    if (element && element->kind == TL_RECORD) {
        return (tl_value *)element;
    }
    tl_value *record = tl_value_add(arena, NULL, NULL, TL_RECORD);
    if (element && (element->kind != TL_TEXT || element->bytes.size)) {
        tl_value *field = tl_value_add(arena, record, element->name, element->kind);
        *field = *element;
        field->next = NULL;
    }
    return record;
}

static tl_bytes source_name_of(const tl_value *record, tl_bytes otherwise)
{
    tl_bytes name = simatic_get_bytes(record, "sourceName", TL_TEXT);
    return name.size ? name : otherwise;
}

static bool read_tag(frame *from, const tl_value *tag, tl_read *read)
{
    const char *problem = simatic_read_tag(tag, read);
    if (problem) {
        report_bad(from, problem);
    }
    return !problem;
}

/* Replies */

static tl_bytes describe_failure(tl_arena *arena, const tl_value *error)
{
    tl_bytes name = simatic_get_bytes(error, "name", TL_TEXT);
    tl_bytes cause = simatic_get_bytes(error, "cause", TL_TEXT);
    tl_buffer text = { 0 };
    tl_buffer_add(&text, name);
    tl_buffer_add_text(&text, name.size && cause.size ? ": " : "");
    tl_buffer_add(&text, cause);
    tl_bytes detail = tl_arena_copy(arena, tl_buffer_bytes(&text));
    tl_buffer_free(&text);
    return detail;
}

/* The element that names the command, or failing that any other with a returnValue. */
static const tl_value *find_answer(const tl_value *message)
{
    const tl_value *answer = NULL;
    TL_EACH_ITEM (field, message) {
        if (simatic_command_named(tl_bytes_of_text(field->name))) {
            return field;
        }
        answer = !answer && tl_value_get(field, "returnValue") ? field : answer;
    }
    return answer;
}

static void add_inventory(frame *from, tl_reply *reply, tl_bytes point)
{
    const tl_value *tags = tl_value_get(reply->fields, "tag");
    tl_read *reads = tl_arena_alloc(from->arena, tl_value_count(tags) * sizeof *reads);
    TL_EACH_ITEM (tag, tags) {
        tl_read read = { .kind = TL_READ_SEEN, .point = source_name_of(tag, point) };
        if (read_tag(from, tag, &read)) {
            reads[reply->read_count++] = read;
        }
    }
    reply->reads = reads;
}

static void deliver_reply(frame *from, const tl_value *message)
{
    tl_reply reply = { 0 };
    uint32_t number = 0;
    if (!get_number(message, "id", UINT32_MAX, &reply.id) ||
        !get_number(message, "resultCode", INT32_MAX, &number)) {
        report_bad(from, "a reply has no valid id or resultCode");
        return;
    }
    simatic_request request = simatic_requests_take(from->requests, reply.id, from->arena);
    const tl_value *answer = find_answer(message);
    const tl_value *returned = tl_value_get(answer, "returnValue");
    const simatic_command *command =
        answer ? simatic_command_named(tl_bytes_of_text(answer->name)) : request.command;
    tl_value *fields = contents_of(from->arena, returned ? returned : answer);
    reply.fields = fields;
    reply.result = simatic_result((int32_t)number);
    if (reply.result.code != TL_OK) {
        reply.detail = describe_failure(from->arena, tl_value_get(message, "error"));
    } else if (command && command->reply_list) {
        simatic_tree_ensure_list(from->arena, fields, command->reply_list);
        if (command->inventory) {
            add_inventory(from, &reply, request.source);
        }
    }
    from->sink->reply(from->sink, &reply);
}

/* Reports and alarms */

static void give_read(frame *from, const tl_value *tag, tl_read_kind kind, tl_bytes point)
{
    tl_read read = { .kind = kind, .point = point.size ? point : source_name_of(tag, point) };
    if (read_tag(from, tag, &read)) {
        from->sink->read(from->sink, &read);
    }
}

static void give_tag_events(frame *from, const tl_value *sources)
{
    TL_EACH_ITEM (source, sources) {
        tl_bytes point = simatic_get_bytes(source, "sourceName", TL_TEXT);
        const tl_value *tags = simatic_get(source, "tag", TL_LIST);
        for (const tl_value *tag = tags ? tags->first : NULL; tag; tag = tag->next) {
            give_read(from, tag, simatic_event_kind(tag), point);
        }
    }
}

static void give_rssi_events(frame *from, const tl_value *tags)
{
    TL_EACH_ITEM (tag, tags) {
        /* An antenna without a tag is reported with no id. */
        if (simatic_get_bytes(tag, "tagID", TL_HEX).size || tl_value_get(tag, "tagID_raw")) {
            give_read(from, tag, TL_READ_GLIMPSED, tl_bytes_of("", 0));
        }
    }
}

static const report_type report_types[] = {
    { "ter", "tagEventReport", "source", give_tag_events },
    { "rssier", "rssiEventReport", "tag", give_rssi_events },
    { "ioer", "ioEventReport", "io", NULL },
    { "ler", "logEventReport", "log", NULL },
    { "per", "presenceEventReport", "presence", NULL },
    { "laer", "lastAccessEventReport", "client", NULL },
};

static tl_bytes acknowledgement_of(tl_arena *arena, uint32_t id, const char *element)
{
    tl_buffer xml = { 0 };
    tl_buffer_add_text(&xml, "<frame><reply><id>");
    tl_buffer_add_decimal(&xml, id);
    tl_buffer_add_text(&xml, "</id><resultCode>0</resultCode><");
    tl_buffer_add_text(&xml, element);
    tl_buffer_add_text(&xml, "/></reply></frame>");
    tl_bytes acknowledgement = tl_arena_copy(arena, tl_buffer_bytes(&xml));
    tl_buffer_free(&xml);
    return acknowledgement;
}

static void deliver_notice(frame *from, const tl_value *message, const report_type *type,
                           tl_value *fields)
{
    tl_delivery delivery = { .content_hash = tl_bytes_hash(from->bytes, 0) };
    if (!get_number(message, "id", UINT32_MAX, &delivery.id)) {
        report_bad(from, "a report or alarm has no valid id");
        return;
    }
    delivery.acknowledgement = acknowledgement_of(from->arena, delivery.id, type->element);
    if (!from->sink->begin_delivery(from->sink, &delivery)) {
        return;
    }
    if (type->list) {
        simatic_tree_ensure_list(from->arena, fields, type->list);
    }
    if (type->give_reads) {
        type->give_reads(from, tl_value_get(fields, type->list));
    }
    tl_notice notice = { type->kind, fields, .only_reads = type->give_reads != NULL };
    from->sink->notice(from->sink, &notice);
    from->sink->end_delivery(from->sink);
}

/* Of a report that the manual does not list: its first child with children, or else without. */
static const tl_value *find_unknown_body(const tl_value *message)
{
    const tl_value *body = NULL;
    TL_EACH_ITEM (field, message) {
        if (field->kind == TL_RECORD) {
            return field;
        }
        body = !body && strcmp(field->name, "id") != 0 ? field : body;
    }
    return body;
}

static void deliver_report(frame *from, const tl_value *message)
{
    for (size_t i = 0; i < TL_COUNT(report_types); i++) {
        const tl_value *body = tl_value_get(message, report_types[i].element);
        if (body && body->kind == TL_LIST) {
            report_bad(from, "a report has its content twice");
            return;
        }
        if (body) {
            deliver_notice(from, message, &report_types[i], contents_of(from->arena, body));
            return;
        }
    }
    const tl_value *body = find_unknown_body(message);
    if (!body) {
        report_bad(from, "a report has no content");
        return;
    }
    report_type unknown = { .element = body->name, .kind = body->name };
    deliver_notice(from, message, &unknown, contents_of(from->arena, body));
}

static void add_unless_given(tl_arena *arena, tl_value *record, const char *name, const char *text)
{
    if (!tl_value_get(record, name)) {
        tl_value_add_text(arena, record, name, text);
    }
}

static void deliver_alarm(frame *from, const tl_value *message)
{
    static const report_type type = { .element = "error", .kind = "alarm" };
    tl_value *fields = contents_of(from->arena, tl_value_get(message, type.element));
    const tl_value *number = simatic_get(fields, "errorNumber", TL_INTEGER);
    const simatic_alarm *alarm = number ? simatic_alarm_numbered(number->integer) : NULL;
    if (alarm) {
        add_unless_given(from->arena, fields, "name", alarm->name);
        add_unless_given(from->arena, fields, "meaning", alarm->meaning);
    }
    deliver_notice(from, message, &type, fields);
}

/* Returns whether `element` was a message. One without children is not. */
static bool deliver_message(frame *from, const char *name, const tl_value *element)
{
    static const struct {
        const char *name;
        void (*deliver)(frame *from, const tl_value *message);
    } messages[] = {
        { "report", deliver_report },
        { "reply", deliver_reply },
        { "alarm", deliver_alarm },
    };
    for (size_t i = 0; element->kind == TL_RECORD && i < TL_COUNT(messages); i++) {
        if (strcmp(messages[i].name, name) == 0) {
            messages[i].deliver(from, element);
            return true;
        }
    }
    return false;
}

void simatic_deliver(simatic_parsed parsed, tl_bytes bytes, simatic_requests *requests,
                     tl_sink *sink)
{
    frame from = { .bytes = bytes, .arena = parsed.arena, .requests = requests, .sink = sink };
    bool delivered = false;
    TL_EACH_ITEM (field, contents_of(parsed.arena, parsed.frame)) {
        if (field->kind != TL_LIST) {
            delivered |= deliver_message(&from, field->name, field);
            continue;
        }
        TL_EACH_ITEM (item, field) {
            delivered |= deliver_message(&from, field->name, item);
        }
    }
    if (!delivered) {
        report_bad(&from, "a frame holds no reply, report or alarm");
    }
}
