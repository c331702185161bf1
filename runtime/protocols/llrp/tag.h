/* Internal: reads a TagReportData straight from its bytes. Every tag read comes this way, so it
 * builds no record and allocates nothing. */
#pragma once

#include "protocols/protocol.h"

enum { LLRP_TAG_REPORT_DATA = 240, LLRP_NO_OP_SPEC = -1 };

typedef struct {
    tl_read read;                /* it borrows from the message */
    uint32_t rospec;             /* 0 if it does not say */
    int32_t op_spec;             /* of the last result in it, apart from the TID's */
    int32_t fine_rssi_centi_dbm; /* if below 0 */
} llrp_tag;

/* What the OpSpec `tid_op_spec`, which is even, or the next has read is the TID. False for damage.
 */
bool llrp_tag_of(tl_bytes body, int32_t tid_op_spec, llrp_tag *tag);

/* A reader may leave out a field that equals the last one that it sent (section 13.2.3). This fills
 * those in from `last`, which starts zeroed, and brings `last` up to date. */
void llrp_tag_complete(llrp_tag *tag, llrp_tag *last);

/* The newest timestamp in the whole messages at the start of `input`, or 0. Sets `size` to theirs.
 */
uint64_t llrp_newest_stamp(tl_bytes input, size_t *size);
