/* Internal: a round is one run of a ROSpec that the driver waits for. Its START_ROSPEC is answered
 * at the ROSpec's end, with the tags that it saw, or by the result of an OpSpec. If neither comes
 * in time, the command ends without an error and the round goes on gathering: the driver reads its
 * findings, and can have the reads with a later response. So nothing that the driver waits for has
 * to pass the event queue. */
#pragma once

#include "protocols/llrp/tag.h"

enum { LLRP_RECENT_ROUNDS = 16 };

/* See llrp.h. */
typedef struct {
    uint32_t rospec;
    int32_t op_spec;      /* whose result is awaited, or LLRP_NO_OP_SPEC */
    int32_t last_op_spec; /* of several with consecutive ids, any of which may be the last to run */
    bool tracked, unlisted, polled;
} llrp_plan;

/* Zeroed, there has been none. */
typedef struct {
    llrp_plan plan;
    uint32_t command;
    bool waiting;  /* its START_ROSPEC is still to be answered */
    bool open;     /* so a read that names no ROSpec is its own */
    bool accepted; /* by a response */
    bool begun, ended;
    bool deleting, end_is_late;  /* later than the response to its deletion */
    bool damaged;                /* so a tag or the result may have been missed */
    int64_t began_us, lasted_us; /* by the reader's clock */
    tl_buffer reads;             /* of tl_read */
    const tl_value *result;      /* its TagReportData */
    tl_arena arena;
} llrp_round;

/* Those of one link. */
typedef struct {
    llrp_round last;
    llrp_plan recent[LLRP_RECENT_ROUNDS]; /* whose reports and events may still come */
    size_t count;
    bool tells_starts, reports_late;
} llrp_rounds;

void llrp_rounds_begin(llrp_rounds *rounds, llrp_plan plan, uint32_t command);
void llrp_rounds_free(llrp_rounds *rounds);

/* Whether the tag is some round's, which has then dealt with it. `body` is its TagReportData. */
bool llrp_rounds_take_tag(llrp_rounds *rounds, const llrp_tag *tag, tl_bytes body, tl_sink *sink);
/* Whether this ReaderEventNotificationData has a ROSpecEvent of some round's. */
bool llrp_rounds_take_event(llrp_rounds *rounds, const tl_value *data, tl_sink *sink);

/* Gives a reply the last round's reads. */
void llrp_rounds_lend_reads(const llrp_rounds *rounds, tl_reply *reply);
void llrp_rounds_describe(const llrp_rounds *rounds, tl_arena *arena, tl_value *findings);
