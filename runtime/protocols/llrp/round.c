#include "protocols/llrp/round.h"

#include "base/limits.h"
#include "protocols/llrp/decode.h"

enum { START_OF_ROSPEC = 0, END_OF_ROSPEC = 1 };

void llrp_rounds_free(llrp_rounds *rounds)
{
    tl_buffer_free(&rounds->last.reads);
    tl_arena_free(&rounds->last.arena);
}

static const llrp_plan *recent_plan(const llrp_rounds *rounds, uint32_t rospec)
{
    for (size_t age = 1; age <= rounds->count && age <= LLRP_RECENT_ROUNDS; age++) {
        const llrp_plan *plan = &rounds->recent[(rounds->count - age) % LLRP_RECENT_ROUNDS];
        if (plan->rospec == rospec) {
            return plan;
        }
    }
    return NULL;
}

void llrp_rounds_begin(llrp_rounds *rounds, llrp_plan plan, uint32_t command)
{
    llrp_rounds_free(rounds);
    rounds->last =
        (llrp_round){ .plan = plan, .command = command, .waiting = !plan.polled, .open = true };
    rounds->recent[rounds->count++ % LLRP_RECENT_ROUNDS] = plan;
}

void llrp_rounds_lend_reads(const llrp_rounds *rounds, tl_reply *reply)
{
    reply->reads = (const void *)rounds->last.reads.data;
    reply->read_count = rounds->last.reads.size / sizeof(tl_read);
}

static void answer(llrp_rounds *rounds, tl_sink *sink)
{
    static const tl_value nothing = { .kind = TL_RECORD };
    llrp_round *round = &rounds->last;
    round->accepted = true; /* its response may come after its events */
    if (round->waiting) {
        round->waiting = false;
        tl_reply reply = { .id = round->command,
                           .fields = round->result ? round->result : &nothing };
        llrp_rounds_lend_reads(rounds, &reply);
        sink->reply(sink, &reply);
    }
}

static void keep_read(llrp_round *round, tl_read read)
{
    if (!round->plan.unlisted && round->reads.size / sizeof read < TL_MAX_PRESENT_TAGS) {
        read.id = tl_arena_copy(&round->arena, read.id);
        read.tid = tl_arena_copy(&round->arena, read.tid);
        tl_buffer_add(&round->reads, tl_bytes_of(&read, sizeof read));
    }
}

static void keep_result(llrp_rounds *rounds, tl_bytes body, tl_sink *sink)
{
    llrp_round *round = &rounds->last;
    const char *fault = NULL;
    const llrp_layout *layout = llrp_layout_of(llrp_parameters, LLRP_TAG_REPORT_DATA);
    round->result = llrp_decode(layout, tl_arena_copy(&round->arena, body), &round->arena, &fault);
    if (round->result) {
        rounds->reports_late |= round->deleting;
        answer(rounds, sink);
    }
}

static bool awaits(const llrp_plan *plan, int32_t op_spec)
{
    return plan->op_spec != LLRP_NO_OP_SPEC && op_spec >= plan->op_spec &&
           (op_spec == plan->op_spec || op_spec <= plan->last_op_spec);
}

bool llrp_rounds_take_tag(llrp_rounds *rounds, const llrp_tag *tag, tl_bytes body, tl_sink *sink)
{
    llrp_round *round = &rounds->last;
    bool is_own = tag->rospec ? tag->rospec == round->plan.rospec : round->open;
    const llrp_plan *plan = is_own ? &round->plan : recent_plan(rounds, tag->rospec);
    if (plan && plan->tracked) {
        sink->read(sink, &tag->read);
    }
    if (is_own) {
        rounds->reports_late |= round->ended;
        keep_read(round, tag->read);
        if (awaits(plan, tag->op_spec) && !round->result) {
            keep_result(rounds, body, sink);
        }
    }
    return plan != NULL;
}

static int64_t time_us_of(const tl_value *data)
{
    const tl_value *utc = tl_value_get(data, "UTCTimestamp");
    return llrp_number_in(utc ? utc : tl_value_get(data, "Uptime"), "Microseconds", NULL);
}

/* What came before a round's start is left over from an earlier one. */
static void take_start(llrp_round *round, int64_t time_us)
{
    round->begun = true;
    round->began_us = time_us;
    round->reads.size = 0;
}

static void take_end(llrp_rounds *rounds, int64_t time_us, tl_sink *sink)
{
    llrp_round *round = &rounds->last;
    round->ended = true;
    round->open = false;
    if (round->begun && round->began_us >= 0 && time_us > round->began_us) {
        round->lasted_us = time_us - round->began_us;
    }
    answer(rounds, sink);
}

bool llrp_rounds_take_event(llrp_rounds *rounds, const tl_value *data, tl_sink *sink)
{
    const tl_value *event = tl_value_get(data, "ROSpecEvent");
    if (!event) {
        return false;
    }
    llrp_round *round = &rounds->last;
    uint32_t rospec = (uint32_t)llrp_number_in(event, "ROSpecID", NULL);
    int64_t type = llrp_number_in(event, "EventType", "ROSpecEventType");
    bool is_own = rounds->count && rospec == round->plan.rospec && !round->ended;
    rounds->tells_starts |= type == START_OF_ROSPEC;
    if (is_own && type == START_OF_ROSPEC && !round->begun) {
        take_start(round, time_us_of(data));
    } else if (is_own && type == END_OF_ROSPEC && (round->begun || !rounds->tells_starts)) {
        take_end(rounds, time_us_of(data), sink);
    }
    return recent_plan(rounds, rospec) != NULL;
}

void llrp_rounds_describe(const llrp_rounds *rounds, tl_arena *arena, tl_value *findings)
{
    const llrp_round *round = &rounds->last;
    tl_value_add_boolean(arena, findings, "tells_starts", rounds->tells_starts);
    tl_value_add_boolean(arena, findings, "reports_late", rounds->reports_late);
    tl_value_add_boolean(arena, findings, "accepted", round->accepted);
    tl_value_add_boolean(arena, findings, "begun", round->begun);
    tl_value_add_boolean(arena, findings, "ended", round->ended);
    tl_value_add_boolean(arena, findings, "end_is_late", round->end_is_late);
    tl_value_add_boolean(arena, findings, "damaged", round->damaged);
    tl_value_add_integer(arena, findings, "lasted_us", round->lasted_us);
    tl_value_add_integer(arena, findings, "reads", (int64_t)(round->reads.size / sizeof(tl_read)));
    if (round->result) {
        tl_value *result = tl_value_add(arena, findings, "result", TL_RECORD);
        result->first = round->result->first;
        result->last = round->result->last;
    }
}
