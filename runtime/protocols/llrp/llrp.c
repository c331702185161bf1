#include "protocols/llrp/llrp.h"

#include "protocols/llrp/decode.h"
#include "protocols/llrp/encode.h"
#include "protocols/llrp/frame.h"
#include "protocols/llrp/inspect.h"
#include "protocols/llrp/results.h"
#include "protocols/llrp/round.h"

enum { TIMEOUT_MS = 3000, CUSTOM_TIMEOUT_MS = 1000, NO_RESPONSE_MS = 1, ANOTHER_ATTEMPT = 4 };

typedef struct {
    size_t checked_bytes;
    bool searching; /* for a sound message, after damage */
    bool greeted, garbled, closing;
    bool has_started; /* a ROSpec. Reports before that are an earlier client's, and may be old */
    const llrp_layout *request; /* the last, until it is answered */
    uint32_t request_id;
    bool has_tid_op_spec, round_is_next, collecting;
    int32_t tid_op_spec;
    llrp_plan next_round;
    llrp_rounds rounds;
    llrp_tag last_tag;        /* for the fields that a report leaves out */
    uint64_t newest_stamp_us; /* in the messages that have come together */
    size_t batch_bytes;       /* of those, still to be decoded */
    tl_arena arena;
} link_state;

static const llrp_layout *command_at(size_t index)
{
    const llrp_layout *message = llrp_messages;
    while (message->name && !(message->sender & LLRP_CLIENT && index-- == 0)) {
        message++;
    }
    return message;
}

static const char *command_name(size_t index)
{
    return command_at(index)->name;
}

static bool encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                   tl_error *error)
{
    const llrp_layout *message = command_at(index);
    uint32_t silence_ms = message->type == LLRP_CUSTOM_MESSAGE ? CUSTOM_TIMEOUT_MS : NO_RESPONSE_MS;
    command->id = sequence;
    command->reply_optional = !message->response;
    command->timeout_ms = message->response ? TIMEOUT_MS : silence_ms;
    return llrp_encode(message, arguments, sequence, &command->bytes, error);
}

static bool is_set(const tl_value *facts, const char *name)
{
    const tl_value *value = tl_value_get(facts, name);
    return value && value->kind == TL_BOOLEAN && value->boolean;
}

static void tune(void *state, const tl_value *facts)
{
    link_state *link = state;
    if (tl_value_get(facts, "tid_op_spec")) {
        link->has_tid_op_spec = true;
        link->tid_op_spec = (int32_t)llrp_number_in(facts, "tid_op_spec", NULL);
    }
    link->rounds.last.waiting = false;
    link->collecting = is_set(facts, "collect");
    link->round_is_next = is_set(facts, "round");
    link->next_round =
        (llrp_plan){ .op_spec = (int32_t)llrp_number_in(facts, "op_spec", NULL),
                     .last_op_spec = (int32_t)llrp_number_in(facts, "last_op_spec", NULL),
                     .tracked = is_set(facts, "tracked"),
                     .unlisted = is_set(facts, "unlisted"),
                     .polled = is_set(facts, "polled") };
}

static const tl_value *findings(void *state)
{
    link_state *link = state;
    tl_arena_reset(&link->arena);
    tl_value *record = tl_value_add(&link->arena, NULL, NULL, TL_RECORD);
    tl_value_add_boolean(&link->arena, record, "garbled", link->garbled);
    tl_value_add_boolean(&link->arena, record, "closing", link->closing);
    llrp_rounds_describe(&link->rounds, &link->arena, record);
    return record;
}

static void sending(void *state, tl_command *command)
{
    link_state *link = state;
    size_t checked = 0;
    llrp_frame frame = llrp_frame_at(tl_buffer_bytes(&command->bytes), LLRP_CLIENT, &checked);
    uint16_t type = frame.layout->type;
    link->request = frame.layout;
    link->request_id = frame.id;
    link->has_started |= type == LLRP_ENABLE_ROSPEC || type == LLRP_START_ROSPEC;
    if (type == LLRP_ADD_ROSPEC) {
        link->last_tag.read.stamp_us = 0; /* the new one may not ask for timestamps */
    }
    llrp_round *round = &link->rounds.last;
    round->waiting = false;
    round->open &= type != LLRP_ENABLE_ROSPEC;
    round->deleting |= type == LLRP_DELETE_ROSPEC;
    if (link->round_is_next && type == LLRP_START_ROSPEC) {
        tl_cursor fields = tl_cursor_over(frame.body);
        link->next_round.rospec = tl_cursor_u32(&fields);
        llrp_rounds_begin(&link->rounds, link->next_round, frame.id);
        command->reply_optional = round->waiting;
    }
    link->round_is_next = false;
}

static void acknowledge_keepalive(uint32_t id, tl_sink *sink)
{
    tl_buffer bytes = { 0 };
    llrp_add_header(&bytes, LLRP_KEEPALIVE_ACK, id);
    sink->answer(sink, tl_buffer_bytes(&bytes));
    tl_buffer_free(&bytes);
}

/* `input` starts with the read's own message. */
static void add_newest_stamp(link_state *link, tl_bytes input, tl_read *read)
{
    if (read->stamp_us && !link->batch_bytes) {
        link->newest_stamp_us = llrp_newest_stamp(input, &link->batch_bytes);
    }
    uint64_t newest_us = link->newest_stamp_us;
    read->newest_stamp_us = newest_us > read->stamp_us ? newest_us : read->stamp_us;
}

static const char *take_report(link_state *link, llrp_frame frame, tl_bytes input, tl_sink *sink)
{
    const char *fault = NULL;
    int32_t tid_op_spec = link->has_tid_op_spec ? link->tid_op_spec : LLRP_NO_OP_SPEC;
    bool is_for_round = false;
    for (tl_cursor body = tl_cursor_over(frame.body); body.rest.size;) {
        llrp_parameter parameter = llrp_take_parameter(&body);
        llrp_tag tag;
        if (parameter.type != LLRP_TAG_REPORT_DATA) {
            continue;
        }
        if (!llrp_tag_of(parameter.body, tid_op_spec, &tag)) {
            return "a tag's report is damaged";
        }
        llrp_tag_complete(&tag, &link->last_tag);
        add_newest_stamp(link, input, &tag.read);
        if (llrp_rounds_take_tag(&link->rounds, &tag, parameter.body, sink)) {
            is_for_round = true;
        } else if (link->has_started) {
            sink->read(sink, &tag.read);
        }
    }
    if (!is_for_round && sink->wants_reports(sink)) {
        const tl_value *fields = llrp_decode(frame.layout, frame.body, &link->arena, &fault);
        if (fields) {
            sink->notice(sink, &(tl_notice){ frame.layout->name, fields, .only_reads = true });
        }
    }
    return fault;
}

/* A run's reports come between its events, so after either, one that names no ROSpec is taken for
 * that of whichever runs. A lost report can then not leave a wrong id in force for long. */
static void forget_rospec(link_state *link, const tl_value *event)
{
    if (llrp_number_in(event, "ROSpecID", NULL) == link->last_tag.rospec) {
        link->last_tag.rospec = 0;
    }
}

static void take_event(link_state *link, tl_notice notice, tl_sink *sink)
{
    const tl_value *data = tl_value_get(notice.fields, "ReaderEventNotificationData");
    const tl_value *attempt = tl_value_get(data, "ConnectionAttemptEvent");
    bool is_verdict = attempt && llrp_number_in(attempt, "Status", "ConnectionAttemptStatusType") !=
                                     ANOTHER_ATTEMPT;
    link->closing |= tl_value_get(data, "ConnectionCloseEvent") != NULL;
    notice.is_greeting = !link->greeted && (is_verdict || link->closing);
    link->greeted |= notice.is_greeting;
    forget_rospec(link, tl_value_get(data, "ROSpecEvent"));
    bool is_for_round = llrp_rounds_take_event(&link->rounds, data, sink);
    if (!is_for_round || tl_value_count(data) > 2) { /* more than a time and that event */
        sink->notice(sink, &notice);
    }
}

/* Returns whether the response is to be passed on: that of a round's START_ROSPEC waits for the
 * round's end, or has been given up. */
static bool note_for_round(link_state *link, const llrp_layout *request, tl_reply *reply)
{
    llrp_round *round = &link->rounds.last;
    bool succeeded = reply->result.code == TL_OK;
    if (link->rounds.count && reply->id == round->command) {
        round->accepted |= succeeded;
        round->waiting &= succeeded;
        round->damaged &= round->begun; /* otherwise its reports are still to come */
        return !succeeded || round->plan.polled;
    }
    if (request && request->type == LLRP_DELETE_ROSPEC) {
        round->end_is_late = !round->ended;
    }
    if (request && link->collecting) {
        link->collecting = false;
        llrp_rounds_lend_reads(&link->rounds, reply);
    }
    return true;
}

static const char *take_response(link_state *link, llrp_frame frame, const tl_value *fields,
                                 const llrp_layout *request, tl_sink *sink)
{
    const tl_value *status = tl_value_get(fields, "LLRPStatus");
    uint16_t type = frame.layout->type;
    tl_reply reply = { .id = frame.id, .fields = fields };
    if (type != LLRP_CUSTOM_MESSAGE) {
        if (!status) {
            return "a response has no status";
        }
        reply.result = llrp_result(status, request, &link->arena);
        reply.detail = tl_value_get(status, "ErrorDescription")->bytes;
        bool is_error = type == LLRP_ERROR_MESSAGE && reply.result.code != TL_OK;
        if (request && request->response != type && !is_error) {
            return "a response is not of its request's type";
        }
    }
    link->request = request ? NULL : link->request;
    if (note_for_round(link, request, &reply)) {
        sink->reply(sink, &reply);
    }
    return NULL;
}

/* Returns what is wrong with it, or NULL. */
static const char *take_message(link_state *link, llrp_frame frame, tl_bytes input, tl_sink *sink)
{
    const char *fault = NULL;
    uint16_t type = frame.layout->type;
    if (type == LLRP_RO_ACCESS_REPORT) {
        return take_report(link, frame, input, sink);
    }
    const tl_value *fields = llrp_decode(frame.layout, frame.body, &link->arena, &fault);
    const llrp_layout *request = frame.id == link->request_id ? link->request : NULL;
    tl_notice notice = { .kind = frame.layout->name, .fields = fields };
    if (!fields) {
        return fault;
    }
    if (type == LLRP_KEEPALIVE) {
        acknowledge_keepalive(frame.id, sink);
    } else if (type == LLRP_READER_EVENT_NOTIFICATION) {
        take_event(link, notice, sink);
    } else if ((type == LLRP_ERROR_MESSAGE && !request) ||
               (type == LLRP_CUSTOM_MESSAGE && request != frame.layout)) {
        sink->notice(sink, &notice);
    } else {
        return take_response(link, frame, fields, request, sink);
    }
    return NULL;
}

static size_t decode(void *state, tl_bytes input, bool stalled, tl_sink *sink)
{
    link_state *link = state;
    llrp_frame frame = llrp_frame_at(input, LLRP_READER, &link->checked_bytes);
    if (frame.size == 0 && !frame.fault && !stalled) {
        return 0;
    }
    link->checked_bytes = 0;
    const char *fault = frame.fault ? frame.fault : "a message was cut short";
    if (frame.size) {
        fault = take_message(link, frame, input, sink);
        tl_arena_reset(&link->arena);
    }
    if (fault && !link->searching) {
        sink->bad_frame(sink, fault);
    }
    link->searching = fault != NULL;
    if (fault) {
        link->garbled = link->rounds.last.damaged = true;
        link->last_tag.rospec = 0; /* the message that changed it may be the one that was lost */
    }
    /* A damaged message may have lost bytes, so the next one may start anywhere inside it. */
    size_t size = fault ? 1 : frame.size;
    link->batch_bytes -= size < link->batch_bytes ? size : link->batch_bytes;
    return size;
}

static void release(void *state)
{
    link_state *link = state;
    llrp_rounds_free(&link->rounds);
    tl_arena_free(&link->arena);
}

const tl_protocol tl_protocol_llrp = {
    .name = "llrp",
    .max_in_flight = 1,
    .command_name = command_name,
    .state_size = sizeof(link_state),
    .release = release,
    .encode = encode,
    .tune = tune,
    .findings = findings,
    .sending = sending,
    .decode = decode,
    .inspection = &llrp_inspection,
};
