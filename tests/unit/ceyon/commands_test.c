/* Every example of "Ceyon Access Protocol" 1.3S byte for byte, every command, and mistakes. */
#include "ceyon/frames.h"

static void assert_example(sent_command command, const char *sent, const char *received,
                           const char *transcript)
{
    assert_sends(command, bytes_of(sent));
    assert_string_equal(from_binary(SENT(command.name, command.arguments), received), transcript);
}

/* Sections 3.1, 3.3 and 3.5 all have this request. */
static void the_manual_reads_a_register(void **state)
{
    (void)state;
    assert_example(COMMAND("ReadSystemRegister", "{Register='CFG1', binary=true}"),
                   "05 01 08 0B 01 1A", "02 01 08 DE 03", "reply 8 0 ok {Value=222}\n");
}

/* The sum that section 3.5 gives, A1, is that of the ASCII form. */
static void the_manual_sums_the_digits(void **state)
{
    (void)state;
    assert_sends(COMMAND("ReadSystemRegister", "{Register=11}"),
                 tl_bytes_of_text(ENQ "01080B01A1"));
}

static void the_manual_reads_a_tag(void **state)
{
    (void)state;
    assert_example(COMMAND("ReadRFTag", "{Channel=1, Address=0, Length=8, binary=true}"),
                   "05 01 80 00 08 8E", "02 01 80 31 32 33 34 35 36 37 38 03",
                   "reply 128 0 ok {Data=<3132333435363738>}\n");
}

/* Its prose says 9E. The frame and its sum say 5E. */
static void the_manual_writes_a_register(void **state)
{
    (void)state;
    assert_example(COMMAND("WriteSystemRegister", "{Register='CFG1', Value=94, binary=true}"),
                   "05 01 18 0B 01 5E 88", "06 01 18 03", "reply 24 0 ok {}\n");
}

static void the_manual_writes_a_tag(void **state)
{
    (void)state;
    assert_example(COMMAND("WriteRFTag", "{Channel=1, Address=0, Data='12345678', binary=true}"),
                   "05 01 90 00 08 31 32 33 34 35 36 37 38 42", "06 01 90 03",
                   "reply 144 0 ok {}\n");
}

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

static void mistakes_are_named(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        { "ReadUID", "{}", "Channel is missing" },
        { "ReadUID", "{Channel=0}", "Channel must be a whole number from 1 to 5" },
        { "ReadUID", "{Channel=6}", "Channel must be a whole number from 1 to 5" },
        { "ReadUID", "{Chanel=1}", "unknown field \"Chanel\" (did you mean \"Channel\"?)" },
        { "ReadUID", "{Channel=1, binary=1}", "binary must be true or false" },
        { "ReadRFTag", "{Channel=1, Address=256, Length=1}",
          "Address must be a whole number from 0 to 255" },
        { "ReadRFTag", "{Channel=1, Address=0, Length=113}",
          "Length must be a whole number from 1 to 112" },
        { "ReadRFTag", "{Channel=1, Address=255, Length=255}",
          "Length must be a whole number from 1 to 1" },
        { "WriteRFTag", "{Channel=1, Address=0, Data=''}", "Data must have 1 to 112 bytes, not 0" },
        { "WriteRFTag", "{Channel=1, Address=254, Data='abc'}",
          "Data must have 1 to 2 bytes, not 3" },
        { "ReadSystemRegister", "{Register='ERFC'}",
          "unknown Register \"ERFC\" (did you mean \"ERFCH\"?)" },
        { "ReadSystemRegister", "{Register='0123456789012345678901234567890123456789'}",
          "unknown Register \"0123456789012345678901234567890\"" },
        { "WriteSystemRegister", "{Register='VTO'}", "Value is missing" },
        { "WriteSystemRegister", "{Register='VTO', Value='SFD'}",
          "Value must be a whole number from 0 to 255" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_string_equal(wire_refusal(&tl_protocol_ceyon, cases[i][0], cases[i][1]),
                            cases[i][2]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_manual_reads_a_register),
        cmocka_unit_test(the_manual_sums_the_digits),
        cmocka_unit_test(the_manual_reads_a_tag),
        cmocka_unit_test(the_manual_writes_a_register),
        cmocka_unit_test(the_manual_writes_a_tag),
        cmocka_unit_test(the_channel_is_in_the_command),
        cmocka_unit_test(in_ascii_a_length_counts_the_tags_bytes),
        cmocka_unit_test(registers_and_commands_have_names),
        cmocka_unit_test(mistakes_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
