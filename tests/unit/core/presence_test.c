#include "base/limits.h"
#include "base/text.h"
#include "reader/presence.h"
#include "support/check.h"
#include "support/notation.h"

enum { MS = 1000 };

static tl_presence *presence;
static tl_buffer story;
static uint64_t now_us;
static bool refusing;

static bool on_change(void *owner, tl_change change, const tl_sighting *tag, size_t count)
{
    (void)owner;
    if (!refusing) {
        tl_buffer_add_text(&story, change == TL_ARRIVED ? " +" : " -");
        tl_buffer_add_hex(&story, tag->read.id);
        tl_buffer_add(&story, tag->read.point);
        tl_buffer_add_decimal(&story, count);
    }
    return !refusing;
}

/* What happened since the last call: " +AAx1" is tag AA arriving at x, which then has 1 tag. */
static void expect(const char *expected)
{
    assert_string_equal(keep_text(tl_buffer_bytes(&story)), expected);
    tl_buffer_clear(&story);
}

static void set_rules(uint32_t min_reads, int32_t min_rssi_centi_dbm)
{
    tl_presence_set_rules(
        presence, &(tl_presence_rules){ min_reads, min_rssi_centi_dbm, INT32_MIN, 1000UL * MS });
}

static int set_up(void **state)
{
    (void)state;
    presence = tl_presence_new(on_change, NULL);
    refusing = false;
    set_rules(1, INT32_MIN);
    return 0;
}

static int tear_down(void **state)
{
    tl_presence_free(presence);
    tl_buffer_free(&story);
    return notation_teardown(state);
}

static bool add(tl_read_kind kind, const char *id, const char *point)
{
    tl_read read = { .kind = kind, .id = bytes_of(id), .point = tl_bytes_of_text(point) };
    return tl_presence_add(presence, &read, 0);
}

static void look_at(const char *point)
{
    tl_bytes name = tl_bytes_of_text(point ? point : "");
    tl_presence_look(presence, &name, point ? 1 : 0, now_us);
}

static void hear_after(uint64_t ms)
{
    now_us += ms * MS;
    tl_presence_confirm(presence, now_us);
    tl_presence_expire(presence);
}

static void scan_for(uint64_t ms)
{
    for (uint64_t done = 0; done < ms; done++) {
        hear_after(1);
    }
}

static void departs_after_exactly_that_much_scanning(void **state)
{
    (void)state;
    add(TL_READ_SEEN, "AA", "x");
    add(TL_READ_SEEN, "BB", "x");
    look_at("x");
    scan_for(500);
    add(TL_READ_SEEN, "AA", "x");
    scan_for(499);
    expect(" +AAx1 +BBx2");
    scan_for(1);
    expect(" -BBx1");
    scan_for(500);
    expect(" -AAx0");
}

static void pauses_and_other_points_turns_do_not_count(void **state)
{
    (void)state;
    add(TL_READ_SEEN, "AA", "x");
    add(TL_READ_SEEN, "AA", "y");
    look_at(NULL);
    scan_for(5000);
    look_at("y");
    scan_for(5000);
    expect(" +AAx1 +AAy1 -AAy0");
}

static void waiting_for_the_link_does_not_count(void **state)
{
    (void)state;
    add(TL_READ_SEEN, "AA", "x");
    look_at("x");
    for (int poll = 0; poll < 99; poll++) {
        now_us += 400UL * MS;
        tl_presence_discount(presence, 400UL * MS, now_us);
        hear_after(10);
    }
    expect(" +AAx1");
    hear_after(10);
    expect(" -AAx0");
}

static void a_stall_of_any_length_is_one_missed_look(void **state)
{
    (void)state;
    add(TL_READ_SEEN, "AA", "x");
    look_at("x");
    hear_after(3600UL * 1000);
    scan_for(499);
    expect(" +AAx1");
    scan_for(1);
    expect(" -AAx0");
}

static void the_rest_between_polls_counts_once_a_poll_is_answered(void **state)
{
    (void)state;
    add(TL_READ_SEEN, "AA", "x");
    for (int poll = 0; poll < 4; poll++) {
        expect(poll ? "" : " +AAx1");
        tl_presence_credit(presence, 240UL * MS);
        look_at("x");
        hear_after(10);
        look_at(NULL);
    }
    expect(" -AAx0");
}

static void read_at_strength(int32_t centi_dbm)
{
    tl_read read = { .id = bytes_of("AA"), .point = tl_bytes_of_text("x"), .has_rssi = true };
    read.rssi_centi_dbm = centi_dbm;
    tl_presence_add(presence, &read, 0);
}

static void a_weak_tag_needs_three_strong_reads_in_a_row(void **state)
{
    (void)state;
    set_rules(1, -6000);
    static const int32_t strengths[] = { -7000, -5900, -5900, -6100, -5900, -5401 };
    for (size_t i = 0; i < sizeof strengths / sizeof strengths[0]; i++) {
        read_at_strength(strengths[i]);
    }
    expect("");
    read_at_strength(-6000);
    expect(" +AAx1");
}

static void a_weak_tag_arrives_at_one_clearly_strong_read(void **state)
{
    (void)state;
    set_rules(1, -6000);
    read_at_strength(-7000);
    read_at_strength(-5400);
    expect(" +AAx1");
}

static void weak_or_few_reads_make_no_arrival(void **state)
{
    (void)state;
    set_rules(2, -6000);
    tl_read read = { .id = bytes_of("AA"), .point = tl_bytes_of_text("x"), .has_rssi = true };
    static const int32_t strengths[] = { -6001, -6001, -6000 };
    for (size_t i = 0; i < 3; i++) {
        read.rssi_centi_dbm = strengths[i];
        tl_presence_add(presence, &read, 0);
    }
    look_at("x");
    scan_for(1000);
    tl_presence_add(presence, &read, 0);
    expect("");
    tl_presence_add(presence, &read, 0);
    expect(" +AAx1");
}

static void a_reported_tag_stays_until_it_is_rechecked(void **state)
{
    (void)state;
    set_rules(5, INT32_MIN);
    add(TL_READ_GLIMPSED, "CC", "x");
    add(TL_READ_LOST, "CC", "x");
    add(TL_READ_OBSERVED, "AA", "x");
    add(TL_READ_OBSERVED, "AA", "x");
    add(TL_READ_OBSERVED, "BB", "x");
    look_at("x");
    scan_for(5000);
    expect(" +AAx1 +BBx2");
    tl_presence_recheck(presence, (tl_bytes){ 0 });
    scan_for(900);
    add(TL_READ_GLIMPSED, "BB", "x");
    scan_for(900);
    expect(" -AAx1");
    add(TL_READ_LOST, "BB", "x");
    expect(" -BBx0");
}

static void a_refused_change_happens_later(void **state)
{
    (void)state;
    refusing = true;
    assert_false(add(TL_READ_SEEN, "AA", "x"));
    refusing = false;
    assert_true(add(TL_READ_SEEN, "AA", "x"));
    refusing = true;
    look_at("x");
    scan_for(2000);
    refusing = false;
    scan_for(1);
    expect(" +AAx1 -AAx0");
}

static void points_that_are_no_longer_wanted_are_emptied(void **state)
{
    (void)state;
    tl_bytes only = tl_bytes_of_text("y");
    add(TL_READ_OBSERVED, "AA", "x");
    tl_presence_set_points(presence, &only, 1, true);
    add(TL_READ_SEEN, "BB", "x");
    add(TL_READ_SEEN, "CC", "");
    expect(" +AAx1 -AAx0 +CCy1");
}

static void takes_tags_up_to_its_limit(void **state)
{
    (void)state;
    for (uint32_t id = 0; id <= TL_MAX_PRESENT_TAGS; id++) {
        tl_read read = { .id = tl_bytes_of(&id, sizeof id), .point = tl_bytes_of_text("x") };
        assert_int_equal(tl_presence_add(presence, &read, 0), id < TL_MAX_PRESENT_TAGS);
    }
    assert_int_equal(tl_presence_count(presence), TL_MAX_PRESENT_TAGS);
    look_at("x");
    scan_for(1000);
    assert_int_equal(tl_presence_count(presence), 0);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(departs_after_exactly_that_much_scanning),
        TEST(pauses_and_other_points_turns_do_not_count),
        TEST(waiting_for_the_link_does_not_count),
        TEST(a_stall_of_any_length_is_one_missed_look),
        TEST(the_rest_between_polls_counts_once_a_poll_is_answered),
        TEST(a_weak_tag_needs_three_strong_reads_in_a_row),
        TEST(a_weak_tag_arrives_at_one_clearly_strong_read),
        TEST(weak_or_few_reads_make_no_arrival),
        TEST(a_reported_tag_stays_until_it_is_rechecked),
        TEST(a_refused_change_happens_later),
        TEST(points_that_are_no_longer_wanted_are_emptied),
        TEST(takes_tags_up_to_its_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
