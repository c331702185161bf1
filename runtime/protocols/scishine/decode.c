#include "protocols/scishine/decode.h"

#include "protocols/scishine/commands.h"
#include "protocols/scishine/parameters.h"
#include "protocols/scishine/results.h"
#include "protocols/scishine/tag.h"

enum { SSE_FAIL = -127 };

typedef struct {
    scishine_request request;
    tl_cursor argtab;
    tl_arena arena;
    tl_value *fields;
    tl_reply reply;
} reading;

static bool take_identity(reading *in)
{
    tl_value_add_integer(&in->arena, in->fields, "version", tl_cursor_u32(&in->argtab));
    tl_value_add_integer(&in->arena, in->fields, "devSn", tl_cursor_u32(&in->argtab));
    tl_bytes model = tl_cursor_bytes(&in->argtab, in->argtab.rest.size);
    model.size = strnlen((const char *)model.data, model.size);
    tl_value_add_bytes(&in->arena, in->fields, "model", TL_TEXT, model);
    return true;
}

static bool take_parameter(reading *in)
{
    const scishine_parameter *listed = scishine_parameter_of(in->request.detail);
    if (!listed) {
        tl_bytes bytes = tl_cursor_bytes(&in->argtab, in->argtab.rest.size);
        tl_value_add_bytes(&in->arena, in->fields, "value", TL_DATA, bytes);
        return true;
    }
    int64_t value = scishine_parameter_read(listed, &in->argtab);
    tl_value_add_integer(&in->arena, in->fields, "value", value);
    return true;
}

static bool take_tag_list(reading *in)
{
    size_t count = tl_cursor_u8(&in->argtab);
    tl_read *reads = tl_arena_alloc(&in->arena, count * sizeof *reads);
    tl_value_add_integer(&in->arena, in->fields, "tagCnt", (int64_t)count);
    tl_value *list = tl_value_add(&in->arena, in->fields, "tagIDList", TL_LIST);
    in->reply.reads = reads;
    for (size_t i = 0; i < count; i++) {
        scishine_tag tag;
        if (!scishine_tag_read(&in->argtab, &tag)) {
            return false;
        }
        if (tag.read.has_pc) {
            scishine_tag_describe(&in->arena, list, NULL, &tag);
            reads[in->reply.read_count++] = tag.read;
        }
    }
    return true;
}

/* A reply names its tag only if the request named none. */
static bool take_tag(reading *in)
{
    scishine_tag tag;
    if (!scishine_tag_read(&in->argtab, &tag) || tag.read.has_pc == in->request.names_tag) {
        return false;
    }
    if (tag.read.has_pc) {
        scishine_tag_describe(&in->arena, in->fields, "tagID", &tag);
    }
    return true;
}

static bool take_tag_data(reading *in)
{
    tl_bytes data = tl_cursor_bytes(&in->argtab, (size_t)2 * in->request.detail);
    tl_value_add_bytes(&in->arena, in->fields, "data", TL_DATA, data);
    return take_tag(in);
}

static bool take_answer(reading *in)
{
    static bool (*const decoders[])(reading *) = {
        [SCISHINE_IDENTITY] = take_identity, [SCISHINE_PARAMETER] = take_parameter,
        [SCISHINE_TAG_LIST] = take_tag_list, [SCISHINE_TAG_DATA] = take_tag_data,
        [SCISHINE_TAG] = take_tag,
    };
    scishine_answer answer = scishine_command_of(in->request.code)->answer;
    return (answer == SCISHINE_NOTHING || decoders[answer](in)) && !in->argtab.overrun &&
           in->argtab.rest.size == 0;
}

/* Presence takes "no tag" for a look at the field, and a failure for none. */
static tl_result result_for(scishine_request request, uint8_t code, int32_t number)
{
    tl_result result = scishine_result(code, number);
    const scishine_command *command = scishine_command_of(code);
    if (number == SSE_FAIL && command && command->answer == SCISHINE_TAG_LIST && request.detail) {
        result.code = TL_NO_TAG;
    }
    return result;
}

void scishine_deliver(const scishine_frame *frame, uint32_t awaited, tl_sink *sink)
{
    if (frame->payload_size < SCISHINE_PDU_HEADER_BYTES) {
        sink->bad_frame(sink, "a frame holds no command");
        return;
    }
    reading in = { .request = scishine_request_of(awaited),
                   .argtab = tl_cursor_over(tl_bytes_of(frame->payload, frame->payload_size)) };
    uint8_t code = tl_cursor_u8(&in.argtab);
    int32_t number = scishine_take_errno(&in.argtab);
    if (number == SCISHINE_REQUEST_ERRNO) {
        return; /* a two-wire adapter's echo */
    }
    in.fields = tl_value_add(&in.arena, NULL, NULL, TL_RECORD);
    in.reply = (tl_reply){ awaited, result_for(in.request, code, number), .fields = in.fields };
    bool addressed = awaited != SCISHINE_NO_REQUEST && code == in.request.code &&
                     (!in.request.node || in.request.node == (frame->src & SCISHINE_NODE_BITS));
    if (!addressed || (in.reply.result.code == TL_OK && !take_answer(&in))) {
        in.reply = (tl_reply){ SCISHINE_NO_REQUEST, in.reply.result,
                               .fields = tl_value_add(&in.arena, NULL, NULL, TL_RECORD) };
    }
    sink->reply(sink, &in.reply);
    tl_arena_free(&in.arena);
}
