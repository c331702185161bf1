/* Mistakes in a command's arguments, and what each is told. */
#include "hitag/frames.h"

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
        cmocka_unit_test(mistakes_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
