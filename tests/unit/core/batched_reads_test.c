#include "link/batched_reads.h"
#include "support/check.h"

enum { LINK_COUNT = 500 };

static tl_batched_link links[LINK_COUNT];
static size_t visits[LINK_COUNT];
static uint64_t now_ms;

/* Each even link leaves at its first visit. The others stay for three. */
static void on_visit(tl_batched_link *link)
{
    size_t index = (size_t)(link - links);
    if (++visits[index] == (index % 2 == 0 ? 1 : 3)) {
        assert_true(tl_batched_reads_leave(link));
    }
    if (index == LINK_COUNT - 1 && visits[index] == 3) {
        tl_loop_stop();
    }
}

/* Returns how many links are read in batches after reads at that interval. */
static size_t stream(size_t link_count, uint64_t interval_ms, bool with_writes)
{
    size_t taken = 0;
    now_ms += 1000;
    for (int round = 0; round < 20; round++, now_ms += interval_ms) {
        for (size_t i = 0; i < link_count; i++) {
            links[i].read = on_visit;
            if (with_writes) {
                assert_false(tl_batched_reads_leave(&links[i]));
            }
            taken +=
                !tl_node_listed(&links[i].node) && tl_batched_reads_try_join(&links[i], now_ms);
        }
    }
    return taken;
}

static void only_streams_under_heavy_load_are_read_in_batches(void **state)
{
    (void)state;
    tl_loop_open(true);
    assert_int_equal(stream(100, 5, false), 0);
    assert_int_equal(stream(LINK_COUNT, 10, false), 0);
    assert_int_equal(stream(LINK_COUNT, 5, true), 0);
    assert_int_equal(stream(LINK_COUNT, 5, false), LINK_COUNT);
    tl_loop_run();
    assert_int_equal(tl_uptime_us(), 30 * TL_MS);
    for (size_t i = 0; i < LINK_COUNT; i++) {
        assert_int_equal(visits[i], i % 2 == 0 ? 1 : 3);
    }
    assert_true(tl_loop_close());
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_streams_under_heavy_load_are_read_in_batches),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
