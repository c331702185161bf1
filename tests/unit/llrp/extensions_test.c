/* What a report adds to a read, and the time that its timestamp gives it. */
#include "llrp/frames.h"
#include "reader/read_clock.h"

#include <stdlib.h>

enum { MOST_READS = 8 };

static const double NOW = 1767600000;

static tl_read reads[MOST_READS];
static size_t read_count;
static tl_read_clock read_clock;

static void keep_read(tl_sink *sink, const tl_read *read)
{
    (void)sink;
    reads[read_count++] = *read;
}

static bool wants_no_reports(tl_sink *sink)
{
    (void)sink;
    return false;
}

static void receive(tl_bytes input)
{
    const tl_protocol *llrp = LLRP;
    tl_sink sink = { .read = keep_read, .wants_reports = wants_no_reports };
    void *link = tl_alloc(llrp->state_size);
    tl_command start = { 0 };
    tl_buffer_add(&start.bytes, bytes_of("0416 0000000E 00000007 00000001"));
    llrp->sending(link, &start);
    for (read_count = 0; input.size;) {
        input = tl_bytes_after(input, llrp->decode(link, input, false, &sink));
    }
    tl_buffer_free(&start.bytes);
    llrp->release(link);
    free(link);
}

static void vendors_parameters_give_phase_rssi_and_tid(void **state)
{
    (void)state;
    receive(bytes_of("043D 0000004E 00000001  00F0 0044 8D" ID "86 CC 87 0007"
                     "03FF 0012 0000651A 00000037 0002 E2801105"
                     "03FF 000E 0000651A 00000038 0400  03FF 000E 0000651A 00000039 EB97"
                     "043D 00000029 00000002  00F0 001F 8D" ID "03FF 000E 000000A1 000002C5 A0D4"
                     "043D 00000029 00000003  00F0 001F 8D" ID "03FF 000E 0000651A 00000038 FFFF"));
    assert_int_equal(read_count, 3);
    assert_int_equal(reads[0].phase_micro_degrees, 90000000);
    assert_int_equal(reads[0].rssi_centi_dbm, -5225);
    assert_true(tl_bytes_equal(reads[0].tid, bytes_of("E2801105")));
    assert_int_equal(reads[1].phase_micro_degrees, 226164550);
    assert_int_equal(reads[1].rssi_centi_dbm, -5200);
    assert_int_equal(reads[1].channel, 7);
    assert_false(reads[2].has_phase);
}

static void a_read_knows_the_newest_stamp_of_the_messages_that_came_with_it(void **state)
{
    (void)state;
    receive(bytes_of("043D 00000024 00000001  00F0 001A 8D" ID "84 0000000000000001"
                     "043D 00000024 00000002  00F0 001A 8D" ID "83 0000000000000009"
                     "043D 00000024 00000003  00F0 001A 8D" ID "85 0000000000000005"));
    assert_int_equal(reads[0].stamp_us, 1);
    assert_int_equal(reads[0].newest_stamp_us, 9);
    assert_int_equal(reads[2].newest_stamp_us, 9);
}

/* The arrival and the result are in seconds from NOW. */
static double time_of(double stamp, double newest, double arrival)
{
    tl_read read = { .stamp_us = (uint64_t)(stamp * 1e6),
                     .newest_stamp_us = (uint64_t)(newest * 1e6) };
    return tl_read_clock_time(&read_clock, &read, NOW + arrival) - NOW;
}

static void reads_keep_their_spacing_in_a_batch_and_in_one_that_is_late(void **state)
{
    (void)state;
    read_clock = (tl_read_clock){ 0 };
    assert_float_equal(time_of(50.0, 50.3, 0), -0.3, 1e-5);
    assert_float_equal(time_of(50.3, 50.3, 0), 0, 1e-5);
    assert_float_equal(time_of(50.4, 50.4, 0.3), 0.1, 1e-5);
}

static void a_clock_that_jumps_does_no_harm(void **state)
{
    (void)state;
    read_clock = (tl_read_clock){ 0 };
    assert_float_equal(time_of(5000, 5000, 0), 0, 1e-5);
    assert_float_equal(time_of(10, 10, 0.1), 0.1, 1e-5);
    assert_float_equal(time_of(10.1, 9000, 0.4), 0.2, 1e-5); /* ahead, within the batch */
    assert_float_equal(time_of(9000, 9000, 0.4), 0.4, 1e-5);
    assert_float_equal(time_of(9000.1, 9000.1, 0.6), 0.5, 1e-5);
    assert_float_equal(time_of(3, 9000.1, 0.6), 0.6, 1e-5); /* back, within the batch */
}

static void drift_does_not_add_up(void **state)
{
    (void)state;
    for (int percent = -1; percent <= 1; percent += 2) {
        read_clock = (tl_read_clock){ 0 };
        for (int step = 0; step < 10000; step++) {
            double arrival = step / 10.0, stamp = 7 + arrival * (1 + percent / 100.0);
            double delay = arrival - time_of(stamp, stamp, arrival);
            assert_true(delay > -1e-6 && delay < 0.025);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vendors_parameters_give_phase_rssi_and_tid),
        cmocka_unit_test(a_read_knows_the_newest_stamp_of_the_messages_that_came_with_it),
        cmocka_unit_test(reads_keep_their_spacing_in_a_batch_and_in_one_that_is_late),
        cmocka_unit_test(a_clock_that_jumps_does_no_harm),
        cmocka_unit_test(drift_does_not_add_up),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
