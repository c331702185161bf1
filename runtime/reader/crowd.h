/* How long a tag at one read point may go unread because the reader is busy with the others. */
#pragma once

#include "base/loop.h"

enum {
    /* A round takes its tags in any order, so two rounds can lie between two reads of one tag. */
    TL_CROWD_ROUNDS = 3,
    TL_CROWD_SLOWEST_READS_PER_SECOND = 100,
    TL_CROWD_LONGEST_WAIT_US = 30 * TL_SECOND,
    TL_CROWD_WINDOW_US = 250 * TL_MS,
};

typedef struct {
    size_t tags;
    uint64_t window_us, window_reads;
    uint64_t best_rate; /* reads a second, in any window since the field was last empty */
} tl_crowd;

/* Call it before counting the reads that took this time. */
static inline void tl_crowd_add_time(tl_crowd *crowd, uint64_t time_us)
{
    if (crowd->tags == 0) {
        *crowd = (tl_crowd){ 0 };
    } else if (crowd->window_us >= TL_CROWD_WINDOW_US) {
        uint64_t rate = crowd->window_reads * TL_SECOND / crowd->window_us;
        crowd->best_rate = rate > crowd->best_rate ? rate : crowd->best_rate;
        crowd->window_us = crowd->window_reads = 0;
    }
    crowd->window_us += time_us;
}

static inline uint64_t tl_crowd_wait_us(const tl_crowd *crowd)
{
    uint64_t rate = crowd->best_rate > TL_CROWD_SLOWEST_READS_PER_SECOND
                        ? crowd->best_rate
                        : TL_CROWD_SLOWEST_READS_PER_SECOND;
    uint64_t wait_us = (uint64_t)crowd->tags * TL_CROWD_ROUNDS * TL_SECOND / rate;
    return wait_us < TL_CROWD_LONGEST_WAIT_US ? wait_us : TL_CROWD_LONGEST_WAIT_US;
}
