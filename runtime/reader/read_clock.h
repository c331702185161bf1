/* Gives each read a time on this machine's clock, spaced as the reader's timestamps are.
 *
 * No read is made after it arrives, so the read that arrived soonest shows best how the two clocks
 * differ. Only the last second or two count, so drift cannot add up. */
#pragma once

#include "protocols/protocol.h"

/* It starts zeroed. All is in seconds, and an offset is our clock less the reader's. */
typedef struct {
    double offset, earlier_offset;      /* for this batch, and for the one before */
    double window_offset, window_start; /* the least offset since that time */
    double arrival, newest_stamp;       /* of this batch */
    double earliest, latest;            /* that a read may get, and that one has got */
} tl_read_clock;

/* `arrival` is the Unix time at which the read's batch came. The result is never after that, nor
 * before a read of an earlier batch. */
double tl_read_clock_time(tl_read_clock *clock, const tl_read *read, double arrival);
