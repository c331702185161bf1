#include "base/loop.h"
#include "base/text.h"
#include "support/check.h"
#include "support/notation.h"

enum { TIMER_COUNT = 1000 };

static tl_timer timers[TIMER_COUNT];
static size_t fired_count, live_count;
static const tl_timer *last_fired;

static void on_timer(tl_timer *timer)
{
    assert_true((timer - timers) % 3 != 0);
    assert_true(tl_uptime_us() >= timer->due_us);
    assert_true(!last_fired || last_fired->due_us < timer->due_us ||
                (last_fired->due_us == timer->due_us && last_fired->order < timer->order));
    last_fired = timer;
    if (++fired_count == live_count) {
        tl_loop_stop();
    }
}

static void timers_fire_in_order_whatever_was_restarted_or_stopped(void **state)
{
    (void)state;
    uint64_t seed = 1;
    tl_loop_open(true);
    for (size_t i = 0; i < 2UL * TIMER_COUNT; i++) {
        seed = seed * 6364136223846793005U + 1442695040888963407U;
        timers[i % TIMER_COUNT].fire = on_timer;
        tl_timer_start(&timers[i % TIMER_COUNT], (seed >> 33) % 200 * TL_SECOND);
    }
    for (size_t i = 0; i < TIMER_COUNT; i++) {
        if (i % 3 == 0) {
            tl_timer_stop(&timers[i]);
        } else {
            live_count++;
        }
    }
    tl_loop_run();
    assert_int_equal(fired_count, 666);
    assert_true(tl_loop_close());
}

static void a_cursor_never_reads_past_its_end(void **state)
{
    (void)state;
    tl_cursor cursor = tl_cursor_over(bytes_of("0102 030405"));
    assert_int_equal(tl_cursor_u16(&cursor), 0x0102);
    assert_false(cursor.overrun);
    assert_int_equal(tl_cursor_u32(&cursor), 0);
    assert_int_equal(tl_cursor_u8(&cursor), 0);
    assert_true(cursor.overrun);
}

static void utf8_is_strict(void **state)
{
    (void)state;
    static const char *const invalid[] = {
        "80", "C0 80", "E2 82", "ED A0 80", "F4 90 80 80", "FF"
    };
    uint32_t character = 0;
    for (size_t i = 0; i < TL_COUNT(invalid); i++) {
        assert_int_equal(tl_utf8_decode(bytes_of(invalid[i]), &character), 0);
    }
    assert_int_equal(tl_utf8_decode(bytes_of("F0 9F 93 A6 41"), &character), 4);
    assert_int_equal(character, 0x1F4E6);
}

static const char *nearest_to(const char *wanted)
{
    static const char *const names[] = { "arrive", "depart", "depart_after", "read", "q" };
    tl_nearest nearest = { .wanted = wanted };
    for (size_t i = 0; i < TL_COUNT(names); i++) {
        tl_nearest_offer(&nearest, names[i]);
    }
    for (size_t i = 0; i < 2 * TL_COUNT(nearest.offered); i++) {
        tl_nearest_offer(&nearest, "0123456789"); /* more than it keeps */
    }
    const char *best = tl_nearest_best(&nearest);
    return best ? best : "";
}

static void the_nearest_name_is_a_plausible_one(void **state)
{
    (void)state;
    assert_string_equal(nearest_to("raed"), "read");
    assert_string_equal(nearest_to("ARRIVED"), "arrive");
    assert_string_equal(nearest_to("departAfter"), "depart_after");
    assert_string_equal(nearest_to("colour"), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(timers_fire_in_order_whatever_was_restarted_or_stopped),
        cmocka_unit_test(a_cursor_never_reads_past_its_end),
        cmocka_unit_test(utf8_is_strict),
        cmocka_unit_test(the_nearest_name_is_a_plausible_one),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
