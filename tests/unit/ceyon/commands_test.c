/* The bytes of every command. */
#include "ceyon/frames.h"

static void the_channel_is_in_the_command(void **state)
{
    (void)state;
    assert_sends(COMMAND("ReadRFTag", "{Channel=4, Address=255, Length=1, binary=true}"),
                 bytes_of("05 01 83 FF 01 89"));
    assert_sends(COMMAND("WriteRFTag", "{Channel=4, Address=2, Data=<03>, binary=true}"),
                 bytes_of("05 01 93 02 01 03 9F"));
    assert_sends(COMMAND("ReadUID", "{Channel=5, binary=true}"), bytes_of("05 01 84 FF FF 88"));
}

static void in_ascii_a_length_counts_the_tags_bytes(void **state)
{
    (void)state;
    assert_sends(COMMAND("WriteRFTag", "{Channel=2, Address=16, Data=<03AB>}"),
                 tl_bytes_of_text(ENQ "0191100203AB79"));
    assert_sends(COMMAND("ReadUID", "{Channel=1, binary=false}"),
                 tl_bytes_of_text(ENQ "0180FFFFE6"));
}

static void registers_and_commands_have_names(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "{Register='ERFCH', Value=1, binary=true}", "05 01 18 03 01 01 23" },
        { "{Register='CFG0', Value=1, binary=true}", "05 01 18 0A 01 01 2A" },
        { "{Register='RTB', Value=1, binary=true}", "05 01 18 1B 01 01 3B" },
        { "{Register='RTA', Value=1, binary=true}", "05 01 18 1C 01 01 3C" },
        { "{Register='VTO', Value=1, binary=true}", "05 01 18 1D 01 01 3D" },
        { "{Register='CMD0', Value='CSE', binary=true}", "05 01 18 18 01 20 57" },
        { "{Register=24, Value='SFD', binary=true}", "05 01 18 18 01 40 77" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_sends(COMMAND("WriteSystemRegister", cases[i][0]), bytes_of(cases[i][1]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_channel_is_in_the_command),
        cmocka_unit_test(in_ascii_a_length_counts_the_tags_bytes),
        cmocka_unit_test(registers_and_commands_have_names),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
