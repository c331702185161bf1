/* Whole frames from the reader: replies, error codes and continuous mode. */
#include "ceyon/frames.h"
#include "protocols/ceyon/results.h"

/* A byte at a time, after a request for a UID. */
static const char *when_tuned(const char *facts, tl_bytes input)
{
    wire line;
    wire_open(&line, &tl_protocol_ceyon);
    tl_codec_tune(&line.codec, value_of(facts));
    wire_send(&line, ASKED_UID[0]);
    for (size_t i = 0; i < input.size; i++) {
        wire_receive(&line, tl_bytes_of(input.data + i, 1));
    }
    return wire_close(&line);
}

static void ascii_replies(void **state)
{
    (void)state;
    assert_string_equal(from_ascii(ASKED_CFG1, CFG1_FRAME), CFG1_REPLY);
    assert_string_equal(from_ascii(ASKED_CFG1, NAK "01080c" ETX), "reply 8 12 protocol {}\n");
    assert_string_equal(from_ascii(SENT("ReadUID", "{Channel=2}"), STX "0181" ID ETX),
                        UID_REPLY(ID));
    assert_string_equal(
        from_ascii(SENT("ReadSystemRegister", "{Register='RTB', Length=2}"), STX "01080F11" ETX),
        "reply 8 0 ok {Data=<0F11>}\n");
    assert_string_equal(
        from_ascii(SENT("WriteRFTag", "{Channel=5, Address=0, Data='a'}"), ACK "0194" ETX),
        "reply 148 0 ok {}\n");
}

static void a_frame_that_does_not_fit_gets_another_id(void **state)
{
    (void)state;
    static const char *const misfits[] = { STX "01088600" ETX, STX "0108" ETX, ACK "0108" ETX,
                                           NAK "\001\010\014" ETX };
    for (size_t i = 0; i < TL_COUNT(misfits); i++) {
        assert_string_equal(from_ascii(ASKED_CFG1, misfits[i]), "reply 264 0 ok {}\n");
    }
    assert_string_equal(from_binary(ASKED_UID, "15 01 80 17 03"), "reply 384 0 ok {}\n");
    assert_string_equal(from_ascii(NULL, ACK "0100" ETX), "reply 256 0 ok {}\n");
}

static void a_change_of_framing_is_acknowledged_in_either(void **state)
{
    (void)state;
    const sent_command *sent = SENT("WriteSystemRegister", "{Register='CFG1', Value=198}");
    assert_string_equal(from_ascii(sent, ACK "0118" ETX), "reply 24 0 ok {}\n");
    assert_string_equal(from_binary(sent, "06 01 18 03"), "reply 24 0 ok {}\n");
}

static void a_uid_starts_with_e0(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "020181" ID "03", UID_REPLY(ID) },
        { "020181" BACKWARDS "03", UID_REPLY(ID) },
        { "020181 E0563412000104E0 03", UID_REPLY("E0040100123456E0") },
        { "020181 E0040100123456E0 03", UID_REPLY("E0040100123456E0") },
        { "020181 0102030405060708 03", UID_REPLY("0102030405060708") },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_string_equal(from_binary(ASKED_UID, cases[i][0]), cases[i][1]);
    }
    assert_string_equal(when_tuned("{uid_order='as_sent'}", bytes_of("020181" BACKWARDS "03")),
                        UID_REPLY(BACKWARDS));
    assert_string_equal(when_tuned("{uid_order='reversed'}", bytes_of("020181" ID "03")),
                        UID_REPLY(BACKWARDS));
}

static void continuous_mode_sends_uids_or_memory(void **state)
{
    (void)state;
    assert_string_equal(
        when_tuned("{stream='uid'}", bytes_of("0201A0" ID "03 0201A4" BACKWARDS "03")),
        "seen " ID " point=CH1 antenna=1\nseen " ID " point=CH5 antenna=5\n");
    assert_string_equal(when_tuned("{stream=8}", bytes_of("0201A1" ID "03")),
                        "notice TagData {Channel=2,Data=<" ID ">}\n");
    assert_string_equal(when_tuned("{stream=2}", tl_bytes_of_text(STX "01A20303" ETX)),
                        "notice TagData {Channel=3,Data=<0303>}\n");
    assert_string_equal(when_tuned("{stream='uid'}", tl_bytes_of_text(STX "01A20303" ETX)),
                        "bad a frame of continuous mode has the wrong length\n");
    assert_string_equal(when_tuned("{stream='uid'}", tl_bytes_of_text(STX "01A5" ID ETX)),
                        "reply 421 0 ok {}\n");
}

static void a_stream_of_unknown_content_is_dropped_quietly(void **state)
{
    (void)state;
    assert_string_equal(from_ascii(ASKED_CFG1, STX "01A0" ID ETX CFG1_FRAME), CFG1_REPLY);
    assert_string_equal(from_binary(ASKED_UID, "0201A0 030303 03  020181" ID "03"), UID_REPLY(ID));
}

static void every_error_code_is_explained(void **state)
{
    (void)state;
    for (unsigned number = 0; number <= UINT8_MAX; number++) {
        tl_result result = ceyon_result((uint8_t)number);
        assert_int_equal(result.name != NULL, number <= 0x2A || (number >= 0xA1 && number <= 0xA4));
        assert_int_not_equal(result.code, TL_OK);
        assert_int_equal(result.code == TL_NO_TAG, number == 5 || number == 0x16 || number == 0x17);
        assert_int_equal(result.code == TL_MANY_TAGS, number == 0x19 || number == 0x1E);
        assert_int_equal(result.code == TL_BUSY, number == 0xA1 || number == 0xA2);
        assert_true(strlen(result.meaning) > 10);
        assert_string_equal(from_binary(ASKED_UID, text("15 01 81 %02X 03", number)),
                            text("reply 129 %u %s {}\n", number, tl_code_name(result.code)));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ascii_replies),
        cmocka_unit_test(a_frame_that_does_not_fit_gets_another_id),
        cmocka_unit_test(a_change_of_framing_is_acknowledged_in_either),
        cmocka_unit_test(a_uid_starts_with_e0),
        cmocka_unit_test(continuous_mode_sends_uids_or_memory),
        cmocka_unit_test(a_stream_of_unknown_content_is_dropped_quietly),
        cmocka_unit_test(every_error_code_is_explained),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
