#include "protocols/caen/stream.h"

#include "protocols/caen/attributes.h"
#include "protocols/caen/commands.h"
#include "protocols/caen/results.h"

/* Newer firmware may add attributes. A long one is more likely damage, and would swallow tags. */
enum { LONGEST_UNKNOWN_VALUE_BYTES = 32 };

static const char *const damaged = "a continuous inventory holds bytes that are no tag's AVP";

static caen_parts parts_wanted(uint16_t flags)
{
    return CAEN_PART_BIT(CAEN_PART_ID) |
           (flags & CAEN_FLAG_RSSI ? CAEN_PART_BIT(CAEN_PART_RSSI) : 0) |
           (flags & CAEN_FLAG_TID ? CAEN_PART_BIT(CAEN_PART_TID) : 0) |
           (flags & CAEN_FLAG_XPC ? CAEN_PART_BIT(CAEN_PART_XPC) : 0) |
           (flags & CAEN_FLAG_PC ? CAEN_PART_BIT(CAEN_PART_PC) : 0);
}

void caen_stream_announce(uint16_t id, tl_sink *sink)
{
    tl_arena arena = { 0 };
    tl_value *fields = tl_value_add(&arena, NULL, NULL, TL_RECORD);
    tl_value_add_boolean(&arena, fields, "streaming", true);
    tl_reply reply = { .id = id, .result = caen_result(0), .fields = fields };
    sink->reply(sink, &reply);
    tl_arena_free(&arena);
}

const char *caen_stream_open(caen_stream *stream, tl_bytes opening, const caen_request *request,
                             tl_sink *sink)
{
    tl_cursor body = tl_cursor_over(tl_bytes_after(opening, CAEN_HEADER_BYTES));
    if (caen_take_command(&body) != CAEN_INVENTORY_TAG ||
        (request->known && !caen_request_streams(request))) {
        return "a message has length 0, but answers no continuous inventory";
    }
    *stream = (caen_stream){
        .active = true,
        .awaits_result = true,
        .stopping = stream->abort_waiting,
        .abort_waiting = stream->abort_waiting,
        .abort_id = stream->abort_id,
        .request = *request,
        .wanted = parts_wanted(request->flags),
    };
    caen_stream_announce(caen_header_of(opening).id, sink);
    return NULL;
}

static bool is_compact(const caen_stream *stream)
{
    return stream->request.flags & CAEN_FLAG_COMPACT;
}

static const char *tag_fault(const caen_stream *stream)
{
    const caen_tag *tag = &stream->tag;
    const char *fault = caen_tag_fault(tag);
    if (fault) {
        return fault;
    }
    if (!is_compact(stream) && !caen_tag_has(tag, CAEN_PART_ID_LENGTH)) {
        return "a tag has no TagIDLen";
    }
    /* A reader measures every tag or none. Where RSSI vanishes, its bytes may be in the id. */
    if (stream->carries_rssi && !caen_tag_has(tag, CAEN_PART_RSSI)) {
        return "a tag has no RSSI, though those before it had";
    }
    return NULL;
}

/* Passes the tag on, unless it has a fault, which is returned. */
static const char *end_tag(caen_stream *stream, tl_sink *sink)
{
    const char *fault = tag_fault(stream);
    if (!fault) {
        tl_read read = caen_tag_read(&stream->tag, stream->request.source);
        stream->carries_rssi = read.has_rssi && stream->request.flags & CAEN_FLAG_RSSI;
        stream->tag_count++;
        sink->read(sink, &read);
    }
    stream->tag.parts = 0;
    return fault;
}

/* For a tag that a valid message has cut short. If the tag is faulty, what follows is still
 * decoded. */
static void end_unfinished_tag(caen_stream *stream, tl_sink *sink)
{
    const char *fault = stream->tag.parts ? end_tag(stream, sink) : NULL;
    if (fault) {
        sink->bad_frame(sink, fault);
    }
}

static bool tag_is_complete(const caen_stream *stream)
{
    const caen_tag *tag = &stream->tag;
    caen_parts missing = stream->wanted & ~tag->parts;
    if (caen_tag_has(tag, CAEN_PART_TID_LENGTH) &&
        caen_number(tag->values[CAEN_PART_TID_LENGTH]) == 0) {
        missing &= ~CAEN_PART_BIT(CAEN_PART_TID);
    }
    return missing == 0;
}

static const char *take_part(caen_stream *stream, caen_part part, tl_bytes value, tl_sink *sink)
{
    bool is_name = part == CAEN_PART_SOURCE || part == CAEN_PART_READ_POINT;
    if (is_name && (value.size == 0 || value.data[value.size - 1] != 0)) {
        return damaged;
    }
    if (!stream->request.known) {
        return NULL;
    }
    if (caen_tag_ends_at(&stream->tag, part, CAEN_INVENTORY_LEAD)) {
        end_unfinished_tag(stream, sink);
    }
    if (part > CAEN_PART_ID && stream->tag.parts == 0) {
        return NULL; /* an extra that was not asked for, behind a tag that has gone out */
    }
    caen_tag_add(&stream->tag, part, tl_bytes_copy(stream->storage[part], value));
    return tag_is_complete(stream) ? end_tag(stream, sink) : NULL;
}

static void take_result(caen_stream *stream, uint16_t number, tl_sink *sink)
{
    end_unfinished_tag(stream, sink);
    bool may_be_start = stream->awaits_result && stream->tag_count == 0 && number == 0;
    stream->stopping = stream->stopping || !may_be_start;
    stream->awaits_result = false;

    tl_arena arena = { 0 };
    tl_value *fields = tl_value_add(&arena, NULL, NULL, TL_RECORD);
    if (stream->abort_waiting) {
        stream->abort_waiting = false;
        tl_result result = caen_inventory_result(number);
        sink->reply(sink,
                    &(tl_reply){ .id = stream->abort_id, .result = result, .fields = fields });
    } else {
        tl_value_add_integer(&arena, fields, "ResultCode", number);
        tl_value_add_integer(&arena, fields, "tags", stream->tag_count);
        sink->notice(sink, &(tl_notice){ .kind = "InventoryEnd", .fields = fields });
    }
    tl_arena_free(&arena);
}

/* Whether decoding can resume at this AVP, after damaged bytes. */
static bool can_resume_at(const caen_stream *stream, caen_avp_header header)
{
    if (header.reserved) {
        return false;
    }
    if (header.type == CAEN_RESULT_CODE) {
        return stream->awaits_result || stream->abort_waiting;
    }
    if (header.type == CAEN_TAG_ID) {
        return is_compact(stream) || !stream->request.known;
    }
    return header.type == CAEN_SOURCE_NAME;
}

static bool is_plausible(caen_avp_header header, caen_part part)
{
    if (header.length < CAEN_AVP_HEADER_BYTES) {
        return false;
    }
    size_t size = (size_t)header.length - CAEN_AVP_HEADER_BYTES;
    const caen_attribute *attribute = caen_attribute_of(header.type);
    if (!attribute) {
        return header.reserved == 0 && header.type != 0 && header.type < CAEN_TYPE_COUNT &&
               size <= LONGEST_UNKNOWN_VALUE_BYTES;
    }
    return (part != CAEN_PART_COUNT || header.type == CAEN_RESULT_CODE) &&
           caen_attribute_fits(attribute, size);
}

caen_step caen_stream_take(caen_stream *stream, tl_bytes input, bool searching, tl_sink *sink)
{
    tl_cursor cursor = tl_cursor_over(input);
    caen_avp_header header = caen_take_avp_header(&cursor);
    if (cursor.overrun) {
        return (caen_step){ 0 };
    }
    caen_part part = caen_part_of(header.type);
    if (!is_plausible(header, part) || (searching && !can_resume_at(stream, header))) {
        return (caen_step){ .fault = damaged };
    }
    tl_bytes value = tl_cursor_bytes(&cursor, (size_t)header.length - CAEN_AVP_HEADER_BYTES);
    if (cursor.overrun) {
        return (caen_step){ 0 };
    }
    const char *fault = NULL;
    if (part != CAEN_PART_COUNT) {
        fault = take_part(stream, part, value, sink);
    } else if (header.type == CAEN_RESULT_CODE) {
        uint16_t number = (uint16_t)caen_number(value);
        /* A TimeStamp in the ninth second after boot can look like a ResultCode AVP. */
        if (searching && !caen_result(number).name) {
            return (caen_step){ .fault = damaged };
        }
        take_result(stream, number, sink);
    }
    return fault ? (caen_step){ .fault = fault } : (caen_step){ .size = header.length };
}

void caen_stream_expect_foreign(caen_stream *stream)
{
    stream->active = true;
    stream->stopping = true;
}

void caen_stream_on_abort(caen_stream *stream, uint32_t id)
{
    caen_stream_expect_foreign(stream); /* in case none is known */
    stream->abort_waiting = true;
    stream->abort_id = id;
}

void caen_stream_on_command(caen_stream *stream)
{
    stream->abort_waiting = false;
}

void caen_stream_on_header(caen_stream *stream, tl_sink *sink)
{
    end_unfinished_tag(stream, sink);
    /* An abort that still waits may be answered behind a late reply. */
    if (stream->stopping && !stream->abort_waiting) {
        *stream = (caen_stream){ 0 };
    }
}

void caen_stream_on_damage(caen_stream *stream)
{
    stream->tag.parts = 0;
}
