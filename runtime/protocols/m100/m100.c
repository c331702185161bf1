/* No frame ends a round that found tags. So a poll counts as answered by its first notice, the
 * notices are kept, and the answer to the next StopPolling has them all. While the driver scans,
 * they go to presence at once instead. */
#include "protocols/m100/m100.h"

#include "protocols/arguments.h"
#include "protocols/m100/fields.h"
#include "protocols/m100/frame.h"

enum { TIMEOUT_MS = 1000, STOP_TIMEOUT_MS = 3000, NO_ANSWER_PAUSE_MS = 100 };
enum { WORD_WRITE_MS = 20 }; /* the longest that Gen2 lets a tag take */
enum { MAX_NOTICES = 10000, MAX_ID_BYTES = 62 };
enum { NO_REQUEST = 0 }; /* no command has this id, so a reply with it is counted as late */

typedef struct {
    uint32_t awaited;
    uint8_t last_code;
    bool scanning;
    bool searching;    /* for a frame, after damage that has been reported */
    tl_buffer notices; /* since the last poll, each after its length */
    size_t notice_count;
} link_state;

/* An answer has its command's framing and code. That to GetModuleInfo also repeats its kind. */
static uint32_t id_of(const m100_frame *frame, uint8_t code)
{
    uint32_t kind = code == M100_INFO && frame->data.size ? frame->data.data[0] : 0;
    return kind << 16 | (uint32_t)frame->start << 8 | code;
}

static const char *command_name(size_t index)
{
    return m100_command_at(index) ? m100_command_at(index)->name : NULL;
}

/* Beside the manual's fields there are the driver's: `r200`, and the `tag` that it selects. */
static bool take_own_fields(const m100_command *form, const tl_value *arguments, bool *r200,
                            tl_error *error)
{
    const char *names[M100_MAX_FIELDS + 3] = { "r200", "tag" };
    size_t count = m100_is_access(form->code) ? 2 : 1;
    for (const m100_field *field = form->request; field->name; field++) {
        names[count] = field->name;
        count += field->kind == M100_RESERVED ? 0 : 1;
    }
    names[count] = NULL;
    const tl_value *framing = tl_value_get(arguments, "r200");
    const tl_value *tag = tl_value_get(arguments, "tag");
    tl_buffer id = { 0 };
    bool valid = tl_argument_only(arguments, "field", names, error) &&
                 (!framing || tl_argument_boolean(framing, "r200", r200, error)) &&
                 (!tag || tl_argument_hex(tag, "tag", 1, MAX_ID_BYTES, &id, error));
    tl_buffer_free(&id);
    return valid;
}

static bool encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                   tl_error *error)
{
    (void)sequence;
    const m100_command *form = m100_command_at(index);
    tl_buffer data = { 0 };
    bool r200 = false;
    bool valid = take_own_fields(form, arguments, &r200, error) &&
                 m100_fields_write(&data, form->request, arguments, error);
    m100_frame frame = { r200 ? M100_R200_START : M100_START, M100_FROM_HOST, form->code,
                         .data = tl_buffer_bytes(&data) };
    m100_frame_write(&command->bytes, &frame);
    command->id = id_of(&frame, form->code);
    command->timeout_ms = form->code == M100_STOP ? STOP_TIMEOUT_MS : TIMEOUT_MS;
    if (valid && form->code == M100_WRITE) {
        size_t words = tl_value_get(arguments, "data")->bytes.size / 2;
        command->timeout_ms += (uint32_t)words * WORD_WRITE_MS;
    } else if (form->code == M100_SET_BAUD) {
        command->reply_optional = true;
        command->timeout_ms = NO_ANSWER_PAUSE_MS;
    }
    tl_buffer_free(&data);
    return valid;
}

static void tune(void *state, const tl_value *facts)
{
    const tl_value *scanning = tl_value_get(facts, "scanning");
    ((link_state *)state)->scanning = scanning && scanning->kind == TL_BOOLEAN && scanning->boolean;
}

static void sending(void *state, tl_command *command)
{
    link_state *link = state;
    link->awaited = command->id;
    link->last_code = (uint8_t)command->id;
    if (m100_is_poll(link->last_code)) {
        tl_buffer_clear(&link->notices);
        link->notice_count = 0;
        link->scanning &= link->last_code == M100_POLL;
    }
}

static void add_notices(const link_state *link, tl_arena *arena, tl_value *fields, tl_reply *reply)
{
    tl_read *reads = tl_arena_alloc(arena, link->notice_count * sizeof *reads);
    tl_value *list = tl_value_add(arena, fields, "tags", TL_LIST);
    tl_cursor cursor = tl_cursor_over(tl_buffer_bytes(&link->notices));
    for (size_t i = 0; i < link->notice_count; i++) {
        size_t size = tl_cursor_u8(&cursor);
        m100_notice_read(tl_cursor_bytes(&cursor, size), &reads[i]);
        m100_read_describe(&reads[i], arena, tl_value_add(arena, list, NULL, TL_RECORD));
    }
    reply->reads = reads;
    reply->read_count = link->notice_count;
}

/* This and the next two say whether the frame answers the command that waits. */
static bool take_answer(const link_state *link, const m100_frame *frame, tl_arena *arena,
                        tl_value *fields, tl_reply *reply)
{
    /* The manuals print the answer to SetSelectMode under the code of SetSelect. */
    bool is_renamed = frame->code == M100_SELECT && link->last_code == M100_SELECT_MODE;
    uint8_t code = is_renamed ? M100_SELECT_MODE : frame->code;
    if (id_of(frame, code) != link->awaited ||
        !m100_fields_read(frame->data, m100_command_of(code)->answer, arena, fields)) {
        return false;
    }
    const tl_value *status = tl_value_get(fields, "status");
    if (status && status->integer) {
        reply->result = (tl_result){ (int32_t)status->integer, NULL, TL_FAILED,
                                     "the module answered, but not with success" };
    } else if (code == M100_STOP) {
        add_notices(link, arena, fields, reply);
    }
    return true;
}

static bool take_failure(const link_state *link, const m100_frame *frame, tl_arena *arena,
                         tl_value *fields, tl_reply *reply)
{
    if (!m100_failure_read(frame->data, arena, fields)) {
        return false;
    }
    reply->result = m100_result(frame->data.data[0]);
    return frame->start == (uint8_t)(link->awaited >> 8) &&
           m100_can_fail_with(link->last_code, frame->data.data[0]);
}

static bool take_notice(link_state *link, const m100_frame *frame, tl_sink *sink)
{
    tl_read read;
    if (!m100_is_poll(frame->code) || !m100_notice_read(frame->data, &read)) {
        sink->bad_frame(sink, "a notice holds no tag with a right CRC");
    } else if (link->scanning) {
        sink->read(sink, &read);
    } else if (link->notice_count == MAX_NOTICES) {
        sink->bad_frame(sink, "a round has more than 10000 reads");
    } else {
        tl_buffer_add_uint(&link->notices, frame->data.size, 1);
        tl_buffer_add(&link->notices, frame->data);
        link->notice_count++;
    }
    return m100_is_poll((uint8_t)link->awaited);
}

static void deliver(link_state *link, const m100_frame *frame, tl_sink *sink)
{
    tl_arena arena = { 0 };
    tl_buffer detail = { 0 };
    tl_value *fields = tl_value_add(&arena, NULL, NULL, TL_RECORD);
    tl_reply reply = { NO_REQUEST, .fields = fields };
    bool answers = frame->type == M100_NOTICE    ? take_notice(link, frame, sink)
                   : frame->code == M100_FAILURE ? take_failure(link, frame, &arena, fields, &reply)
                                                 : take_answer(link, frame, &arena, fields, &reply);
    bool in_round = m100_is_poll(link->last_code) || link->last_code == M100_STOP;
    if (answers) {
        const tl_value *tag = tl_value_get(fields, "tag");
        if (tag && reply.result.code != TL_OK) {
            tl_buffer_add_text(&detail, "tag ");
            tl_buffer_add_hex(&detail, tag->bytes);
        }
        reply.detail = tl_buffer_bytes(&detail);
        reply.id = link->awaited;
        link->awaited = NO_REQUEST;
    }
    if (answers ||
        !(frame->type == M100_NOTICE || (in_round && reply.result.number == M100_NO_TAG))) {
        sink->reply(sink, &reply);
    }
    tl_buffer_free(&detail);
    tl_arena_free(&arena);
}

static size_t decode(void *state, tl_bytes input, bool stalled, tl_sink *sink)
{
    link_state *link = state;
    m100_frame frame;
    const char *fault = NULL;
    size_t size = m100_frame_read(input, &frame, &fault);
    if (size == 0 && !stalled) {
        return 0;
    }
    if (fault && !link->searching) {
        sink->bad_frame(sink, *fault ? fault : "bytes that belong to no frame");
    } else if (!fault && frame.type != M100_FROM_HOST) {
        deliver(link, &frame, sink);
    }
    link->searching = fault != NULL;
    return size ? size : 1;
}

static void release(void *state)
{
    tl_buffer_free(&((link_state *)state)->notices);
}

const tl_protocol tl_protocol_m100 = {
    .name = "m100",
    .max_in_flight = 1,
    .command_name = command_name,
    .state_size = sizeof(link_state),
    .release = release,
    .encode = encode,
    .tune = tune,
    .sending = sending,
    .decode = decode,
    .inspection = &m100_inspection,
};
