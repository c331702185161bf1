/* Internal: a round is one run of a ROSpec that ends by itself, which the driver waits for as if it
 * were one command. Its START_ROSPEC is answered only at the ROSpec's end, with the tags that it
 * saw, or by the result of an OpSpec. So nothing that the driver waits for has to pass the event
 * queue. */
#pragma once

#include "protocols/llrp/tag.h"

/* Zeroed, there has been none. */
typedef struct {
    bool waiting;
    uint32_t command, rospec;
    int32_t op_spec; /* whose result is awaited, or LLRP_NO_OP_SPEC */
    bool damaged;    /* so a tag or the result may have been missed */
    tl_buffer reads; /* of tl_read */
    tl_arena arena;
} llrp_round;

void llrp_round_begin(llrp_round *round, uint32_t command, uint32_t rospec, int32_t op_spec);
void llrp_round_free(llrp_round *round);

/* Whether the tag is the round's, and so not for presence. `body` is its TagReportData. */
bool llrp_round_take_tag(llrp_round *round, const llrp_tag *tag, tl_bytes body, tl_sink *sink);
/* Whether this ROSpecEvent is the round's. */
bool llrp_round_take_event(llrp_round *round, const tl_value *event, tl_sink *sink);
