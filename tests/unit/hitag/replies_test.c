/* Which frames count as a command's reply. */
#include "hitag/frames.h"

#define UNFIT "reply 0 0 ok {}\n"

static void a_reply_of_another_shape_is_not_the_commands(void **state)
{
    (void)state;
    assert_string_equal(decoded(READ, DONE VERSION UID), UNFIT UNFIT READ_REPLY);
    assert_string_equal(decoded(SENT("EM4100_GetUID", "{}"), UID), UNFIT);
    assert_string_equal(decoded(NULL, DONE), UNFIT);
}

static void only_a_version_answers_a_request_for_it(void **state)
{
    (void)state;
    const sent_command *sent = SENT("Get_VersionNum", "{}");
    assert_string_equal(decoded(sent, DONE UID "AA 00 06 00 01 0F C3 4E 30 B5 BB" FAILED),
                        UNFIT UNFIT UNFIT "reply 0 1 ok {}\n");
    assert_string_equal(decoded(sent, "AA 00 03 00 56 32 67 BB"),
                        "reply 81 0 ok {version=<5632>}\n");
}

static void a_station_is_addressed_and_others_are_not_heard(void **state)
{
    (void)state;
    const sent_command *sent = SENT("BUZ_control", "{time=100, station=7}");
    const char *from_8 = "AA 08 01 00 09 BB", *done = "reply 82 0 ok {}\n";
    assert_sends(sent, "AA 07 02 52 64 33 BB");
    assert_string_equal(decoded(sent, "AA 07 01 00 06 BB"), done);
    assert_string_equal(decoded(sent, "AA 00 01 00 01 BB"), done);
    assert_string_equal(decoded(sent, DONE), done);
    assert_string_equal(decoded(sent, from_8), UNFIT);
    assert_string_equal(decoded(SENT("BUZ_control", "{time=100}"), from_8), done);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reply_of_another_shape_is_not_the_commands),
        cmocka_unit_test(only_a_version_answers_a_request_for_it),
        cmocka_unit_test(a_station_is_addressed_and_others_are_not_heard),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
