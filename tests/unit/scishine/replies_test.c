/* Whole frames from the reader: tags, error codes, and replies that do not fit. */
#include "scishine/frames.h"

#define RECORD "{PC=12288,EPC=#" EPC "}"

static void an_inventory_gives_reads(void **state)
{
    (void)state;
    assert_string_equal(
        answered(QUERY, "{}", "3000 05" TAG "46 0A00 0040 BEEF 02  44 0800 F00D FF  02 0000  00"),
        "reply 0 ok {tagCnt=5,tagIDList={" RECORD ",{PC=2560,XPC=#0040,EPC=#BEEF,status=2},"
        "{PC=2048,EPC=#F00D,status=255},{PC=0,EPC=#}}}\n"
        "  seen " EPC " pc=3000\n"
        "  seen BEEF antenna=3 pc=0A00 xpc=0040\n"
        "  seen F00D antenna=8 pc=0800\n"
        "  seen pc=0000\n");
}

static void a_command_for_any_tag_learns_which_it_was(void **state)
{
    (void)state;
    assert_string_equal(answered(READ, "{bank=3, offset=0, words=1}", "3100 CAFE" TAG),
                        "reply 0 ok {data=<CAFE>,tagID=" RECORD "}\n");
    assert_string_equal(answered(WRITE, "{bank=3, offset=0, data='ab'}", "3200" TAG),
                        "reply 0 ok {tagID=" RECORD "}\n");
}

static void a_reply_of_another_shape_is_late(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        { "config_begin", "{}", "0300" },
        { "config_begin", "{}", "0200 00" },
        { "connect", "{}", "0000 01000110 5A0C0E" },
        { "config_get", "{name='rfGain'}", "0100 0001" },
        { "config_get", "{name='rfStep'}", "0100 01" },
        { QUERY, "{}", "3000" },
        { QUERY, "{}", "3000 02" TAG },
        { QUERY, "{}", "3000 01" TAG TAG },
        { QUERY, "{}", "3000 01 01 30" },
        { QUERY, "{}", "3000 01 02 0200" },
        { QUERY, "{}", "3000 01 44 0800 BEEF" },
        { READ, "{bank=3, offset=0, words=2, " NAMED "}", "3100 CAFE 00" },
        { READ, "{bank=3, offset=0, words=1, " NAMED "}", "3100 CAFE 0000 00" },
        { READ, "{bank=3, offset=0, words=1, " NAMED "}", "3100 CAFE" TAG },
        { WRITE, "{bank=3, offset=0, data='ab'}", "3200 00" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_string_equal(answered(cases[i][0], cases[i][1], cases[i][2]), "late 0 ok {}\n");
    }
}

static void every_error_code(void **state)
{
    (void)state;
    static const char *const cases[][4] = {
        { QUERY, "{}", "30CE", "-50 unsupported" },
        { QUERY, "{}", "30CD", "-51 range" },
        { QUERY, "{}", "30B0", "-80 range" },
        { QUERY, "{}", "30AF", "-81 locked" },
        { QUERY, "{}", "30AE", "-82 weak" },
        { QUERY, "{}", "3081", "-127 failed" },
        { QUERY, "{fail_is_empty=true}", "3081", "-127 no_tag" },
        { QUERY, "{fail_is_empty=true}", "30CE", "-50 unsupported" },
        { QUERY, "{}", "3092 01" TAG, "-110 failed" },
        { "connect", "{}", "0001 01000110 5A0C0E41 5231", "1 denied" },
        { "config_end", "{act=1}", "047F", "127 failed" },
        { "config_begin", "{}", "0201", "1 ok" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_string_equal(answered(cases[i][0], cases[i][1], cases[i][2]),
                            text("reply %s {}\n", cases[i][3]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_inventory_gives_reads),
        cmocka_unit_test(a_command_for_any_tag_learns_which_it_was),
        cmocka_unit_test(a_reply_of_another_shape_is_late),
        cmocka_unit_test(every_error_code),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
