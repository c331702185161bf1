/* Which frames count as a command's reply, what damage does, and which commands are refused. */
#include "hitag/frames.h"

#define READ SENT("HitagS_ReadPage", "{page=4}")
#define READ_REPLY "reply 90 0 ok {data=<311E4572>}\n"
#define UNFIT "reply 0 0 ok {}\n"

static void data_may_look_like_framing(void **state)
{
    (void)state;
    assert_string_equal(decoded(READ, "AA FF 05 00 BB AA BB AA FA BB"),
                        "reply 90 0 ok {data=<BBAABBAA>}\n");
    assert_string_equal(decoded(SENT("Hitag1_ReadBlock", "{block=8}"),
                                "AA 00 11 00 " DONE DONE "00 00 00 00 11 BB"),
                        "reply 118 0 ok {data=<AAFF0100FEBBAAFF0100FEBB00000000>}\n");
}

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

static void mistakes_are_refused_by_name(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        { "HitagS_ReadPage", "{}", "page is missing" },
        { "HitagS_ReadPage", "{pag=1}", "unknown field \"pag\" (did you mean \"page\"?)" },
        { "HitagS_Quiet", "{page=1}", "unknown field \"page\"" },
        { "HitagS_ReadPage", "{page=64}", "page must be a whole number from 0 to 63" },
        { "Hitag1_ReadBlock", "{block=16}", "block must be a whole number from 0 to 15" },
        { "HitagS_LockPage", "{group=0}", "group must be a whole number from 1 to 10" },
        { "HitagS_LockPage", "{group=11}", "group must be a whole number from 1 to 10" },
        { "LED_control", "{led=2, time=1}", "led must be a whole number from 0 to 1" },
        { "BUZ_control", "{time=256}", "time must be a whole number from 0 to 255" },
        { "SET_ANT", "{flag=1, station=256}", "station must be a whole number from 0 to 255" },
        { "HitagS_WritePage", "{page=4, data='abc'}", "data must have 4 bytes, not 3" },
        { "Hitag1_WriteBlock", "{block=8, data=7}", "data must be a string" },
        { "HitagS_Select", "{uid='010FC34E30'}", "uid must have 8 hex digits, not 10" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_string_equal(wire_refusal(&tl_protocol_hitag, cases[i][0], cases[i][1]),
                            cases[i][2]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(data_may_look_like_framing),
        cmocka_unit_test(a_reply_of_another_shape_is_not_the_commands),
        cmocka_unit_test(only_a_version_answers_a_request_for_it),
        cmocka_unit_test(a_station_is_addressed_and_others_are_not_heard),
        cmocka_unit_test(an_echo_of_the_command_is_skipped),
        cmocka_unit_test(damage_is_reported_once_and_hides_no_reply),
        cmocka_unit_test(no_damage_stops_the_decoder),
        cmocka_unit_test(mistakes_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
