/* Where a frame ends, and what damage does. */
#include "hitag/frames.h"

static void data_may_look_like_framing(void **state)
{
    (void)state;
    assert_string_equal(decoded(READ, "AA FF 05 00 BB AA BB AA FA BB"),
                        "reply 90 0 ok {data=<BBAABBAA>}\n");
    assert_string_equal(decoded(SENT("Hitag1_ReadBlock", "{block=8}"),
                                "AA 00 11 00 " DONE DONE "00 00 00 00 11 BB"),
                        "reply 118 0 ok {data=<AAFF0100FEBBAAFF0100FEBB00000000>}\n");
}

static void an_echo_of_the_command_is_skipped(void **state)
{
    (void)state;
    assert_string_equal(decoded(READ, "AA 00 02 5A 04 5C BB" UID), READ_REPLY);
}

static void damage_is_reported_once_and_hides_no_reply(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "00 BB 13" UID, "bad bytes that belong to no frame\n" READ_REPLY },
        { "AA FF 00" UID, "bad a frame has an impossible length\n" READ_REPLY },
        { "AA" UID, "bad a frame has an impossible length\n" READ_REPLY },
        { "AA FF 01 00 FD BB" UID, "bad a frame's checksum is wrong\n" READ_REPLY },
        { "AA FF 05 00" UID, "bad a frame does not end where its length says\n" READ_REPLY },
        { "AA FF 21" UID, "bad a frame was cut short\n" READ_REPLY },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_string_equal(decoded(READ, cases[i][0]), cases[i][1]);
    }
}

static void no_damage_stops_the_decoder(void **state)
{
    (void)state;
    wire_survives_damage(&tl_protocol_hitag, SENT("HitagS_Request", "{}"),
                         bytes_of(UID FAILED VERSION DONE), bytes_of(UID));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(data_may_look_like_framing),
        cmocka_unit_test(an_echo_of_the_command_is_skipped),
        cmocka_unit_test(damage_is_reported_once_and_hides_no_reply),
        cmocka_unit_test(no_damage_stops_the_decoder),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
