/* Mistakes in a command's arguments, and what each is told. */
#include "llrp/frames.h"

static void names_the_mistake_in_a_call(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        { "DELETE_ROSPEC", "{}", "DELETE_ROSPEC.ROSpecID is missing" },
        { "DELETE_ROSPEC", "{ROSpecId=1}",
          "unknown field of DELETE_ROSPEC \"ROSpecId\" (did you mean \"ROSpecID\"?)" },
        { "DELETE_ROSPEC", "{ROSpecID=-1}",
          "DELETE_ROSPEC.ROSpecID must be a whole number from 0 to 4294967295" },
        { "GET_READER_CAPABILITIES", "{RequestedData='all'}",
          "unknown value of GET_READER_CAPABILITIES.RequestedData \"all\" (did you mean "
          "\"All\"?)" },
        { "ADD_ROSPEC", "{}", "ADD_ROSPEC has no ROSpec" },
        { "ADD_ROSPEC", "{ROSpec=1}", "ROSpec must be a table of named fields" },
        { "SET_READER_CONFIG", "{AntennaProperties={AntennaID=1, AntennaGain=32768}}",
          "AntennaProperties.AntennaGain must be a whole number from -32768 to 32767" },
        { "GET_REPORT", "{Unknown={{Type=343, Data=''}}}",
          "Type 343 is not unknown: write it as C1G2Kill" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_string_equal(wire_refusal(LLRP, cases[i][0], cases[i][1]), cases[i][2]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_the_mistake_in_a_call),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
