/* The manual prints no whole frame. These follow its tables, and use the values that it gives. */
#include "scishine/frames.h"

static void assert_sends(const char *name, const char *arguments, const char *payload)
{
    assert_string_equal(sent(name, arguments), framed("0000", payload));
}

static void every_command(void **state)
{
    (void)state;
    static const char *const cases[][5] = {
        { "connect", "{password='01020304', customNo=258}", "0080 01020304 00000102",
          "0000 01000110 5A0C0E41 5231 0000", "{version=16777488,devSn=1510739521,model='R1'}" },
        { "config_get", "{name='rfAntMask'}", "0180 0015", "0100 05", "{value=5}" },
        { "config_begin", "{}", "0280", "0200", "{}" },
        { "config_set", "{name='invIdleFract', value=8}", "0380 0008 08", "0300", "{}" },
        { "config_end", "{act=1}", "0480 01", "0400", "{}" },
        { "tag_inventory_auto", "{report=0}", "2E80 00", "2E00", "{}" },
        { "tag_inventory_stop", "{}", "2F80", "2F00", "{}" },
        { QUERY, "{}", "3080", "3000 00", "{tagCnt=0,tagIDList={}}" },
        { READ, "{accPwd='12345678', bank=3, offset=1, words=2, " NAMED "}",
          "3180 12345678 03 01 02" TAG, "3100 CAFEF00D 00", "{data=<CAFEF00D>}" },
        { WRITE, "{bank=1, offset=128, data=<CAFEF00D>, " NAMED "}",
          "3280 00000000 01 8100 02 CAFEF00D" TAG, "3200 00", "{}" },
        { "tag_access_lock", "{accPwd='12345678', lckData='00C020', " NAMED "}",
          "3380 12345678 00C020" TAG, "3300", "{}" },
        { "tag_access_kill", "{accPwd='12345678', killPwd='9ABCDEF0', " NAMED "}",
          "3480 12345678 9ABCDEF0" TAG, "3400", "{}" },
        { "connpwd_set", "{oldPwd='01020304', newPwd='05060708'}", "EE80 01020304 05060708", "EE00",
          "{}" },
        { "disconnect", "{}", "EF80", "EF00", "{}" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        const char *const *row = cases[i];
        assert_string_equal(SCISHINE->command_name(i), row[0]);
        assert_sends(row[0], row[1], row[2]);
        assert_string_equal(answered(row[0], row[1], row[3]), text("reply 0 ok %s\n", row[4]));
    }
    assert_null(SCISHINE->command_name(14));
    assert_sends("connect", "{}", "0080 00000000 00000000");
    assert_sends("tag_inventory_auto", "{}", "2E80 00");
    assert_sends("tag_inventory_auto", "{report=false}", "2E80 00");
}

static void every_parameter_at_both_ends_of_its_range(void **state)
{
    (void)state;
    static const struct {
        const char *name, *number;
        long long least, most;
        const char *least_bytes, *most_bytes;
    } cases[] = {
        { "invRspTm", "0001", -1, 32767, "FFFF", "7FFF" },
        { "invBufTm", "0002", 0, 31, "00", "1F" },
        { "invSess", "0003", 0, 3, "00", "03" },
        { "invQMax", "0004", 0, 15, "00", "0F" },
        { "invQMin", "0005", 0, 4, "00", "04" },
        { "invQMinTries", "0006", 0, 15, "00", "0F" },
        { "invIdleMin", "0007", 0, 255, "00", "FF" },
        { "invIdleFract", "0008", 1, 255, "01", "FF" },
        { "rfAntMask", "0015", 0, 255, "00", "FF" },
        { "rfGain", "0016", 0, 31, "00", "1F" },
        { "rfCenter", "0017", 1, 0xFFFFFFFF, "00000001", "FFFFFFFF" },
        { "rfDeviation", "0018", 1, 65535, "0001", "FFFF" },
        { "rfStep", "0019", 1, 65535, "0001", "FFFF" },
        { "beepEnable", "00FD", 0, 1, "00", "01" },
        { "linkHoldSec", "00FF", 0, 255, "00", "FF" },
    };
    for (size_t i = 0; i < 2 * TL_COUNT(cases); i++) {
        const char *name = cases[i / 2].name;
        long long end = i % 2 ? cases[i / 2].most : cases[i / 2].least;
        const char *bytes = i % 2 ? cases[i / 2].most_bytes : cases[i / 2].least_bytes;
        assert_sends("config_set", text("{name='%s', value=%lld}", name, end),
                     text("0380 %s %s", cases[i / 2].number, bytes));
        assert_string_equal(
            answered("config_get", text("{name='%s'}", name), text("0100 %s", bytes)),
            text("reply 0 ok {value=%lld}\n", end));
        const char *beyond = text("{name='%s', value=%lld}", name, i % 2 ? end + 1 : end - 1);
        assert_string_equal(wire_refusal(SCISHINE, "config_set", beyond),
                            text("%s must be a whole number from %lld to %lld", name,
                                 cases[i / 2].least, cases[i / 2].most));
    }
    assert_sends("config_set", "{name=22, value=7}", "0380 0016 07");
}

static void an_offset_is_an_ebv(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "0", "00" },       { "127", "7F" },       { "128", "8100" },
        { "16383", "FF7F" }, { "16384", "818000" }, { "4294967295", "8FFFFFFF7F" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_sends(READ, text("{bank=3, offset=%s, words=255}", cases[i][0]),
                     text("3180 00000000 03 %s FF 00", cases[i][1]));
    }
}

static void a_tag_is_named_by_pc_xpc_and_epc(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "'be ef'", "04 0800 BEEF" },
        { "{EPC='BEEF', PC=0x0C21, status=2}", "04 0C21 BEEF" },
        { "{EPC='BEEF', PC=0x0A00, XPC='0040'}", "06 0A00 0040 BEEF" },
        { "{EPC='BEEF', XPC='0040'}", "06 1200 0040 BEEF" },
        { "{EPC='', PC=0}", "02 0000" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_sends("tag_access_lock", text("{lckData='000000', tagID=%s}", cases[i][0]),
                     text("3380 00000000 000000 %s", cases[i][1]));
    }
}

static void a_write_gets_time_for_each_word(void **state)
{
    (void)state;
    const char *arguments = text("{bank=3, offset=0, data='%s'}", repeated("ab", 255));
    assert_int_equal(encoded(WRITE, arguments).timeout_ms, 1000 + 255 * 20);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_command),
        cmocka_unit_test(every_parameter_at_both_ends_of_its_range),
        cmocka_unit_test(an_offset_is_an_ebv),
        cmocka_unit_test(a_tag_is_named_by_pc_xpc_and_epc),
        cmocka_unit_test(a_write_gets_time_for_each_word),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
