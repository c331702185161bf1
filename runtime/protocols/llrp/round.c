#include "protocols/llrp/round.h"

#include "base/limits.h"
#include "protocols/llrp/decode.h"

enum { END_OF_ROSPEC = 1 };

void llrp_round_free(llrp_round *round)
{
    tl_buffer_free(&round->reads);
    tl_arena_free(&round->arena);
}

void llrp_round_begin(llrp_round *round, uint32_t command, uint32_t rospec, int32_t op_spec)
{
    llrp_round_free(round);
    *round =
        (llrp_round){ .waiting = true, .command = command, .rospec = rospec, .op_spec = op_spec };
}

static void finish(llrp_round *round, tl_reply reply, tl_sink *sink)
{
    round->waiting = false;
    reply.id = round->command;
    reply.fields = reply.fields ? reply.fields : &(const tl_value){ .kind = TL_RECORD };
    sink->reply(sink, &reply);
    llrp_round_free(round);
}

static void keep(llrp_round *round, tl_read read)
{
    if (round->reads.size / sizeof read < TL_MAX_PRESENT_TAGS) {
        read.id = tl_arena_copy(&round->arena, read.id);
        read.tid = tl_arena_copy(&round->arena, read.tid);
        tl_buffer_add(&round->reads, tl_bytes_of(&read, sizeof read));
    }
}

bool llrp_round_take_tag(llrp_round *round, const llrp_tag *tag, tl_bytes body, tl_sink *sink)
{
    bool is_own = tag->rospec ? tag->rospec == round->rospec : round->waiting;
    if (!is_own || !round->waiting) {
        return is_own;
    }
    keep(round, tag->read);
    if (round->op_spec != LLRP_NO_OP_SPEC && tag->op_spec == round->op_spec) {
        const char *fault = NULL;
        const llrp_layout *layout = llrp_layout_of(llrp_parameters, LLRP_TAG_REPORT_DATA);
        const tl_value *fields = llrp_decode(layout, body, &round->arena, &fault);
        if (fields) {
            finish(round, (tl_reply){ .fields = fields }, sink);
        }
    }
    return true;
}

/* Where something that should have come is missing, the command is left to time out: that is how
 * the runtime knows that an outcome is open. */
bool llrp_round_take_event(llrp_round *round, const tl_value *event, tl_sink *sink)
{
    if (!event || !round->rospec || llrp_number_in(event, "ROSpecID", NULL) != round->rospec) {
        return false;
    }
    size_t count = round->reads.size / sizeof(tl_read);
    bool has_ended = llrp_number_in(event, "EventType", "ROSpecEventType") == END_OF_ROSPEC;
    bool lacks_result = round->op_spec != LLRP_NO_OP_SPEC && count > 0;
    if (round->waiting && has_ended && !round->damaged && !lacks_result) {
        const tl_read *reads = (const void *)round->reads.data;
        finish(round, (tl_reply){ .reads = reads, .read_count = count }, sink);
    }
    return true;
}
