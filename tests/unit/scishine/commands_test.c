/* The manual prints no whole frame. These follow its tables, and use the values that it gives. */
#include "scishine/frames.h"

#define READ "tag_access_read"
#define WRITE "tag_access_write"
#define NAMED "tagID='" EPC "'"
#define RECORD "{PC=12288,EPC=#" EPC "}"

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

static void a_write_gets_time_for_each_word(void **state)
{
    (void)state;
    const char *arguments = text("{bank=3, offset=0, data='%s'}", repeated("ab", 255));
    assert_int_equal(encoded(WRITE, arguments).timeout_ms, 1000 + 255 * 20);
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

static void a_mistake_names_its_field(void **state)
{
    (void)state;
    const char *cases[][3] = {
        { QUERY, "{address=127}", "address must be a whole number from 1 to 126" },
        { QUERY, "{address=3, crc=false}", "crc must be true on RS-485" },
        { QUERY, "{broadcast=1}", "broadcast must be true or false" },
        { "connect", "{pasword='0'}", "unknown field \"pasword\" (did you mean \"password\"?)" },
        { "connect", "{password='ABCD'}", "password must have 8 hex digits, not 4" },
        { "connect", "{customNo=4294967295}", "customNo must be a whole number from 0 to" },
        { "config_get", "{name='rfgain'}", "(did you mean \"rfGain\"?)" },
        { "config_get", "{name=65536}", "name must be a whole number from 0 to 65535" },
        { "config_set", "{name=22, value=32}", "rfGain must be a whole number from 0 to 31" },
        { "config_set", "{name=99, value=1}", "value must be a string" },
        { "config_end", "{}", "act is missing" },
        { "config_end", "{act=2}", "act must be a whole number from 0 to 1" },
        { "tag_inventory_auto", "{report=1}", "report must be 0" },
        { "tag_inventory_auto", "{report=true}", "report must be 0" },
        { READ, "{bank=4, offset=0, words=1}", "bank must be a whole number from 0 to 3" },
        { READ, "{bank=3, offset=-1, words=1}", "offset must be a whole number from 0" },
        { READ, "{bank=3, offset=0, words=0}", "words must be a whole number from 1 to 255" },
        { WRITE, "{bank=3, offset=0, data='abc'}", "data must be whole words" },
        { WRITE, text("{bank=3, offset=0, data='%s'}", repeated("ab", 256)), "2 to 510 bytes" },
        { WRITE, "{bank=3, offset=0, data='ab', tagID=' '}", "tagID must have 2 to 122 hex" },
        { WRITE, "{bank=3, offset=0, data='ab', tagID={}}", "tagID" },
        { WRITE, "{bank=3, offset=0, data='ab', tagID={PC=0}}", "tagID.EPC is missing" },
        { WRITE, "{bank=3, offset=0, data='ab', tagID={epc='12'}}", "(did you mean \"EPC\"?)" },
        { WRITE, "{bank=3, offset=0, data='ab', tagID={EPC='12', PC=512}}", "must have an XPC" },
        { WRITE, text("{bank=3, offset=0, data='ab', tagID='%s'}", repeated("12", 62)), "not 124" },
        { "tag_access_lock", "{lckData='00C020'}", "tagID is missing" },
        { "tag_access_lock", "{lckData='C02000', " NAMED "}", "its first digit must be 0" },
        { "tag_access_kill", "{" NAMED "}", "killPwd is missing" },
        { "connpwd_set", "{}", "newPwd is missing" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        const char *message = wire_refusal(SCISHINE, cases[i][0], cases[i][1]);
        if (!strstr(message, cases[i][2])) {
            fail_msg("expected \"%s\" in \"%s\"", cases[i][2], message);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_command),
        cmocka_unit_test(every_parameter_at_both_ends_of_its_range),
        cmocka_unit_test(an_offset_is_an_ebv),
        cmocka_unit_test(a_tag_is_named_by_pc_xpc_and_epc),
        cmocka_unit_test(an_inventory_gives_reads),
        cmocka_unit_test(a_command_for_any_tag_learns_which_it_was),
        cmocka_unit_test(a_write_gets_time_for_each_word),
        cmocka_unit_test(a_reply_of_another_shape_is_late),
        cmocka_unit_test(every_error_code),
        cmocka_unit_test(a_mistake_names_its_field),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
