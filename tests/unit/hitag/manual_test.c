/* The example that "Communication Protocol" gives for each command, byte for byte. Its misprints
 * are mended: 88 for a final BB, O for 0, and a lone A for AA. */
#include "hitag/frames.h"

#include <stdio.h>

#define SIXTEEN "0102030405060708090A0B0C0D0E0F10"
#define DONE_FROM_0 "AA 00 01 00 01 BB"

static const struct {
    const char *name, *arguments, *sent, *received, *reply, *failure;
} examples[] = {
    { "Get_VersionNum", "{}", "AA 00 01 51 50 BB", VERSION, "{version=<486974616753>}", NULL },
    { "BUZ_control", "{time=100}", "AA 00 02 52 64 34 BB", DONE, "{}", "failed" },
    { "LED_control", "{led=0, time=100}", "AA 00 03 53 00 64 34 BB", DONE, "{}", "failed" },
    { "SET_ANT", "{flag=0}", "AA 00 02 54 00 56 BB", DONE, "{}", "failed" },
    { "EM4100_GetUID", "{}", "AA 00 01 57 56 BB", "AA 00 06 00 01 0F C3 4E 30 B5 BB",
      "{uid=#010FC34E30}\n  seen 010FC34E30", "no_tag" },
    { "HitagS_Request", "{}", "AA 00 01 58 59 BB", UID, "{uid=#311E4572}\n  seen 311E4572",
      "no_tag" },
    { "HitagS_Select", "{uid='311E4572'}", "AA 00 05 59 31 1E 45 72 44 BB",
      "AA FF 05 00 CA 00 00 AA 9A BB", "{config=<CA0000AA>}", "no_tag" },
    { "HitagS_Quiet", "{}", "AA 00 01 5C 5D BB", DONE, "{}", "failed" },
    { "HitagS_ReadPage", "{page=0}", "AA 00 02 5A 00 58 BB", UID, "{data=<311E4572>}", "failed" },
    { "HitagS_WritePage", "{page=63, data=<00010203>}", "AA 00 06 5B 3F 00 01 02 03 62 BB", DONE,
      "{}", "failed" },
    { "HitagS_LockPage", "{group=1}", "AA 00 02 60 01 63 BB", DONE, "{}", "failed" },
    { "Hitag1_Request", "{}", "AA 00 01 70 71 BB", "AA 00 05 00 31 1E 45 72 1D BB",
      "{uid=#311E4572}\n  seen 311E4572", "no_tag" },
    { "Hitag1_Select", "{uid='31 1e 45 72'}", "AA 00 05 71 31 1E 45 72 6C BB",
      "AA 00 05 00 CA 00 00 AA 65 BB", "{config=<CA0000AA>}", "no_tag" },
    { "Hitag1_Halt", "{}", "AA 00 01 72 73 BB", DONE_FROM_0, "{}", "failed" },
    { "Hitag1_ReadPage", "{page=0}", "AA 00 02 75 00 77 BB", "AA 00 05 00 31 1E 45 72 1D BB",
      "{data=<311E4572>}", "failed" },
    { "Hitag1_ReadBlock", "{block=6}", "AA 00 02 76 06 72 BB", "AA 00 11 00 " SIXTEEN " 01 BB",
      "{data=<" SIXTEEN ">}", "failed" },
    { "Hitag1_WritePage", "{page=6, data=<AABBCCDD>}", "AA 00 06 77 06 AA BB CC DD 77 BB",
      DONE_FROM_0, "{}", "failed" },
    { "Hitag1_WriteBlock", "{block=6, data=<" SIXTEEN ">}", "AA 00 12 78 06 " SIXTEEN " 7C BB",
      DONE_FROM_0, "{}", "failed" },
};

static void assert_reply(size_t index, const char *received, int status, const char *code,
                         const char *fields)
{
    const sent_command *sent = SENT(examples[index].name, examples[index].arguments);
    char expected[200];
    snprintf(expected, sizeof expected, "reply %u %d %s %s\n",
             wire_encode(&tl_protocol_hitag, *sent).id, status, code, fields);
    assert_string_equal(decoded(sent, received), expected);
}

static void there_is_an_example_for_each_of_18_commands(void **state)
{
    (void)state;
    assert_int_equal(TL_COUNT(examples), 18);
    for (size_t i = 0; i < TL_COUNT(examples); i++) {
        assert_string_equal(tl_protocol_hitag.command_name(i), examples[i].name);
    }
    assert_null(tl_protocol_hitag.command_name(TL_COUNT(examples)));
}

static void each_is_sent_and_answered_as_printed(void **state)
{
    (void)state;
    for (size_t i = 0; i < TL_COUNT(examples); i++) {
        assert_sends(SENT(examples[i].name, examples[i].arguments), examples[i].sent);
        assert_reply(i, examples[i].received, 0, "ok", examples[i].reply);
    }
}

static void the_one_failure_means_what_the_command_suggests(void **state)
{
    (void)state;
    for (size_t i = 0; i < TL_COUNT(examples); i++) {
        if (examples[i].failure) {
            assert_reply(i, FAILED, 1, examples[i].failure, "{}");
            assert_reply(i, "AA FF 02 83 07 79 BB", 0x83, "failed", "{}");
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(there_is_an_example_for_each_of_18_commands),
        cmocka_unit_test(each_is_sent_and_answered_as_printed),
        cmocka_unit_test(the_one_failure_means_what_the_command_suggests),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
