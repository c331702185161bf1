/* Where a message ends, and what damage does. */
#include "llrp/frames.h"

static void length_and_nesting_are_bounded(void **state)
{
    (void)state;
    assert_string_equal(decoded("043D 00400001 00000001" REPORT),
                        "bad a message is longer than 4 MiB\n" SEEN);
    assert_string_equal(decoded("043D 00010000 00000001" REPORT),
                        "bad a message's length disagrees with its parameters\n" SEEN);
    tl_buffer deep = { 0 };
    tl_buffer_add(&deep, bytes_of("0420 00000072 00000007 011F 0068 0064 0000"));
    for (uint64_t level = 12; level; level--) {
        tl_buffer_add_uint(&deep, 0x0121000000B100C8 | 8 * level << 32, 8);
    }
    assert_string_equal(wire_decode(LLRP, started, tl_buffer_bytes(&deep)),
                        "bad parameters are nested too deeply\n");
    tl_buffer_free(&deep);
}

static void damage_is_passed_over(void **state)
{
    (void)state;
    assert_string_equal(decoded("043D 00000011 00000001 00F0 0007 81 0001" REPORT),
                        "bad a tag's report is damaged\n" SEEN);
    assert_string_equal(decoded("041F 00000012 00000007" SUCCESS),
                        "bad a response is not of its request's type\n");
    wire_survives_damage(LLRP, started, bytes_of(STARTED REPORT RESULT ENDED), bytes_of(REPORT));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(length_and_nesting_are_bounded),
        cmocka_unit_test(damage_is_passed_over),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
