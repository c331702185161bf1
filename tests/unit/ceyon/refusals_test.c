/* Mistakes in a command's arguments, and what each is told. */
#include "ceyon/frames.h"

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
        cmocka_unit_test(mistakes_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
