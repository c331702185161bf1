/* Where a frame ends, and what damage does. */
#include "ceyon/frames.h"

static void binary_data_may_hold_control_bytes(void **state)
{
    (void)state;
    assert_string_equal(
        from_binary(SENT("ReadRFTag", "{Channel=1, Address=0, Length=7, binary=true}"),
                    "02 01 80  03 15 01 80 17 03 03  03"),
        "reply 128 0 ok {Data=<03150180170303>}\n");
    assert_string_equal(from_binary(ASKED_UID, "15 01 81 03 03"), "reply 129 3 protocol {}\n");
}

static void a_late_reply_is_skipped_whole(void **state)
{
    (void)state;
    const sent_command sent[] = { { "ReadRFTag", "{Channel=1, Address=0, Length=5, binary=true}",
                                    1 },
                                  { "ReadSystemRegister", "{Register='VTO', binary=true}", 2 },
                                  { 0 } };
    assert_string_equal(from_binary(sent, "02 01 80  02 01 08 FF 03  03  02 01 08 1E 03"),
                        "reply 384 0 ok {}\nreply 8 0 ok {Value=30}\n");
}

static void damage_is_reported_once(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "noise" STX ETX CFG1_FRAME, "bad bytes that belong to no frame\n" CFG1_REPLY },
        { STX "020886" ETX CFG1_FRAME, "bad bytes that belong to no frame\n" CFG1_REPLY },
        { STX "01088" ETX CFG1_FRAME, "bad a damaged frame\n" CFG1_REPLY },
        { STX "0108" CFG1_FRAME, "bad a damaged frame\n" CFG1_REPLY },
        { NAK "0108" ETX CFG1_FRAME, "bad a damaged frame\n" CFG1_REPLY },
        { STX "\001\200abc" ETX CFG1_FRAME, "bad data that nobody asked for\n" CFG1_REPLY },
        { STX "010886", "bad a frame was cut short\n" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_string_equal(from_ascii(ASKED_CFG1, cases[i][0]), cases[i][1]);
    }
    char endless[600] = STX "0108";
    memset(endless + 5, 'A', sizeof endless - 6);
    assert_string_equal(from_ascii(ASKED_CFG1, endless), "bad a damaged frame\n");
}

static void no_damage_stops_the_decoder(void **state)
{
    (void)state;
    wire_survives_damage(&tl_protocol_ceyon, ASKED_UID,
                         bytes_of("020181" ID "03 1501811703 06011803 0201A0" ID "03"),
                         bytes_of("020181" ID "03"));
    wire_survives_damage(&tl_protocol_ceyon, SENT("ReadUID", "{Channel=2}"),
                         tl_bytes_of_text(STX "0181" ID ETX NAK "018117" ETX ACK "0118" ETX),
                         tl_bytes_of_text(STX "0181" ID ETX));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(binary_data_may_hold_control_bytes),
        cmocka_unit_test(a_late_reply_is_skipped_whole),
        cmocka_unit_test(damage_is_reported_once),
        cmocka_unit_test(no_damage_stops_the_decoder),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
