#include "reader/read_clock.h"

static const double MICROSECONDS = 1e6;
static const double WINDOW_SECONDS = 1;
/* A batch that seems later than this, or a read that seems older, shows a jump of either clock. */
static const double MAX_DELAY_SECONDS = 0.5, MAX_AGE_SECONDS = 30;

static double lesser(double a, double b)
{
    return a < b ? a : b;
}

static void begin_batch(tl_read_clock *clock, double newest_stamp, double arrival)
{
    double offset = arrival - newest_stamp;
    double window_age = arrival - clock->window_start;
    clock->earlier_offset = clock->offset;
    if (newest_stamp <= clock->newest_stamp || offset - clock->offset > MAX_DELAY_SECONDS ||
        window_age < 0 || window_age >= 2 * WINDOW_SECONDS) {
        clock->offset = clock->window_offset = offset;
        clock->window_start = arrival;
    } else if (window_age >= WINDOW_SECONDS) {
        clock->offset = clock->window_offset;
        clock->window_offset = offset;
        clock->window_start = arrival;
    }
    clock->offset = lesser(clock->offset, offset);
    clock->window_offset = lesser(clock->window_offset, offset);
    clock->arrival = arrival;
    clock->newest_stamp = newest_stamp;
    clock->earliest = clock->latest = lesser(clock->latest, arrival);
}

/* The reader's clock has jumped within the batch. This read may still be by the old one. */
static double time_across_jump(tl_read_clock *clock, double stamp)
{
    double time = stamp + clock->earlier_offset;
    bool fits = time >= clock->earliest && time >= clock->arrival - MAX_AGE_SECONDS;
    clock->earliest = fits ? lesser(time, clock->arrival) : clock->arrival;
    return clock->earliest;
}

double tl_read_clock_time(tl_read_clock *clock, const tl_read *read, double arrival)
{
    if (!read->stamp_us) {
        clock->latest = arrival;
        return arrival;
    }
    double stamp = (double)read->stamp_us / MICROSECONDS;
    double newest_stamp = (double)read->newest_stamp_us / MICROSECONDS;
    if (arrival != clock->arrival || newest_stamp != clock->newest_stamp) {
        begin_batch(clock, newest_stamp, arrival);
    }
    double time = newest_stamp - stamp > MAX_AGE_SECONDS ? time_across_jump(clock, stamp)
                                                         : stamp + clock->offset;
    time = time < clock->earliest ? clock->earliest : lesser(time, arrival);
    clock->latest = time > clock->latest ? time : clock->latest;
    return time;
}
