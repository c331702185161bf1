/* Whole messages from the reader: replies, result codes and notifications. */
#include "caen/frames.h"
#include "protocols/caen/results.h"

#define LEAD_FIELDS "SourceName='Source_0',ReadPointName='Ant0',TimeStamp=1400.5,TagType=3"

static const char *answer(unsigned code, const char *avps)
{
    return decoded(NULL, response(1, code, avps));
}

static void every_query_gives_its_attribute(void **state)
{
    (void)state;
    static const struct {
        unsigned code, type;
        const char *value, *field;
    } queries[] = {
        { 0x73, 0x52, "000003E8", "PowerGet=1000" },
        { 0x76, 0x56, "00000002", "ReadPointStatus=2" },
        { 0x78, 0x57, "0100", "Boolean=true" },
        { 0x79, 0x54, "00000003", "Protocol=3" },
        { 0x7C, 0x5C, "312E3200", "FWRelease='1.2'" },
        { 0x81, 0x51, "000E", "BitRate=14" },
        { 0x86, 0x69, "80000001", "IORegister=2147483649" },
        { 0x89, 0x69, "0000000C", "IORegister=12" },
        { 0x8B, 0x6B, "00000002", "ConfigValue=2" },
        { 0x96, 0x4D, "4100", "TagValue=<4100>" },
        { 0x9C, 0x75, "0004", "QParameter=4" },
        { 0x9E, 0x76, "52203100", "ReaderInfo='R 1'" },
        { 0xA0, 0x57, "0000", "Boolean=false" },
        { 0xA2, 0x77, "0002", "RFRegulation=2" },
        { 0xA4, 0x78, "0031", "RFChannel=49" },
    };
    for (size_t i = 0; i < TL_COUNT(queries); i++) {
        unsigned code = queries[i].code;
        assert_string_equal(
            answer(code, text("%s" SUCCESS, avp(queries[i].type, queries[i].value))),
            text("reply 1 0 ok {%s}\n", queries[i].field));
        assert_string_equal(answer(code, SUCCESS),
                            "bad a reply lacks the attribute that was asked for\n");
        assert_string_equal(answer(code, avp(2, "007F")), "reply 1 127 unsupported {}\n");
    }
}

static void every_result_code_has_a_portable_code(void **state)
{
    (void)state;
    static const struct {
        uint16_t number;
        const char *name, *code;
    } results[] = {
        { 0, "ERR_SUCCESS", "ok" },
        { 102, "ERR_UNKNOWN", "failed" },
        { 127, "ERR_INVALIDCMD", "unsupported" },
        { 183, "ERR_PWROUTRANGE", "range" },
        { 200, "ERR_INVALIDPAR", "failed" },
        { 201, "ERR_SOURCEDISABLED", "failed" },
        { 202, "ERR_TAGNOTPRESENT", "no_tag" },
        { 203, "ERR_TAGWRITE", "failed" },
        { 204, "ERR_TAGREAD", "failed" },
        { 205, "ERR_TAGBADADDRESS", "range" },
        { 206, "ERR_INVALIDFUNCTION", "unsupported" },
        { 207, "ERR_TAGSELECT", "failed" },
        { 209, "ERR_LOCKED", "locked" },
        { 210, "ERR_FAILED", "failed" },
        { 211, "ERR_TAGPOWER", "weak" },
        { 212, "ERR_NONSPECIFIC", "failed" },
        { 213, "ERR_TAGKILL", "failed" },
        { 215, "ERR_ANTENNAMISMATCH", "failed" },
    };
    for (size_t i = 0; i < TL_COUNT(results); i++) {
        uint16_t number = results[i].number;
        assert_string_equal(answer(0x97, avp(2, text("%04X", number))),
                            text("reply 1 %d %s {}\n", number, results[i].code));
        assert_string_equal(caen_result(number).name, results[i].name);
        assert_non_null(caen_result(number).meaning);
    }
    assert_string_equal(answer(0x97, avp(2, "FFFF")), "reply 1 65535 failed {}\n");
    assert_null(caen_result(0xFFFF).name);
}

static void unknown_and_repeated_attributes_are_kept(void **state)
{
    (void)state;
    assert_string_equal(answer(0x8D, "0000 0009 001E 633100 0000 0009 001E 633200"
                                     "0000 0007 1234 AB" SUCCESS),
                        "reply 1 0 ok {ChannelName='c1',AVPs={{30,<633200>},{4660,<AB>}}}\n");
    assert_string_equal(answer(0x97, SUCCESS "0000 0008 0002 00CB" SUCCESS),
                        "reply 1 203 failed {AVPs={{2,<00CB>},{2,<0000>}}}\n");
}

static void reserved_bits_are_ignored(void **state)
{
    (void)state;
    assert_string_equal(answer(0x64, "FFFF 0008 0002 0000"), "reply 1 0 ok {}\n");
}

static void an_inventory_always_has_tags(void **state)
{
    (void)state;
    assert_string_equal(answer(0x13, SUCCESS), "reply 1 0 ok {tags={}}\n");
    assert_string_equal(answer(0x13, avp(2, "00CA")), "reply 1 0 ok {tags={}}\n");
    assert_string_equal(answer(0x13, avp(2, "00C9")), "reply 1 201 failed {tags={}}\n");
    assert_string_equal(answer(0x13, SOURCE_0 ANT_0 SUCCESS),
                        "reply 1 0 ok {tags={},SourceName='Source_0',ReadPointName='Ant0'}\n");
}

static void a_tag_has_each_attribute_by_name(void **state)
{
    (void)state;
    assert_string_equal(
        answer(0x13, TAG RSSI "0000 0008 0050 0002 0000 0008 004D E280 0000 000A 007C 80000001"
                              "0000 000A 007D 00003000 0000 0007 00A0 55" SUCCESS),
        "reply 1 0 ok {tags={{" LEAD_FIELDS ",TagIDLen=12,TagID=#" EPC
        ",RSSI=-523,Length=2,TagValue=<E280>,XPC=#80000001,PC=12288}},AVPs={{160,<55>}}}\n"
        "  " SEEN " rssi=-5230 pc=3000 tid=E280 xpc=80000001\n");
}

static void ids_run_from_empty_to_64_bytes(void **state)
{
    (void)state;
    const char *longest = repeated("AB", 64);
    assert_string_equal(
        answer(0x13, text("%s%s%s%s%s" SUCCESS, avp(0x22, "416E743300"), avp(0x0F, "0000"),
                          avp(0x11, ""), avp(0x0F, "0040"), avp(0x11, longest))),
        text("reply 1 0 ok {tags={{ReadPointName='Ant3',TagIDLen=0,TagID=#},"
             "{TagIDLen=64,TagID=#%s}}}\n  seen antenna=4\n  seen %s\n",
             longest, longest));
    assert_string_equal(answer(0x13, text("%s" SUCCESS, avp(0x11, repeated("AB", 65)))),
                        "bad an attribute has the wrong size\n");
}

static void a_read_carries_64_bytes_of_a_longer_tid(void **state)
{
    (void)state;
    const char *tid = repeated("E2", 66);
    assert_string_equal(answer(0x13, text(ID "%s" SUCCESS, avp(0x4D, tid))),
                        text("reply 1 0 ok {tags={{TagID=#" EPC ",TagValue=<%s>}}}\n  seen " EPC
                             " tid=%s\n",
                             tid, repeated("E2", 64)));
}

static void a_notification_gives_a_read_per_event(void **state)
{
    (void)state;
    static const char *const kinds[] = { "glimpsed", "glimpsed", "glimpsed", "observed",
                                         "lost",     "lost",     "glimpsed" };
    const char *avps = "";
    const char *reads = "";
    const char *tags = "";
    for (unsigned event = 0; event < TL_COUNT(kinds); event++) {
        avps = text("%s" TIME ID_LENGTH ID SOURCE_0 "0000 000A 000E %08X", avps, event);
        reads = text("%s%s " EPC " point=Source_0\n", reads, kinds[event]);
        tags = text("%s%s{SourceName='Source_0',TimeStamp=1400.5,TagIDLen=12,TagID=#" EPC
                    ",EventType=%u}",
                    tags, event ? "," : "", event);
    }
    assert_string_equal(decoded(NULL, response(0, 0x75, text("%s" SUCCESS, avps))),
                        text("%snotice* ReportBuffer {tags={%s}}\n", reads, tags));
}

static void other_notifications(void **state)
{
    (void)state;
    assert_string_equal(answer(0x75, SUCCESS), "notice* ReportBuffer {tags={}}\n");
    assert_string_equal(answer(0x75, avp(2, "0066")),
                        "notice* ReportBuffer {tags={},ResultCode=102}\n");
    assert_string_equal(answer(0x75, "0000 0008 005A 005A"), "notice KillMessage {}\n");
    assert_string_equal(answer(0x75, "0000 0008 0000 0000"), "notice KillMessage {}\n");
    assert_string_equal(answer(0x75, TIME ID_LENGTH ID TIME ID_LENGTH SUCCESS),
                        "bad a tag has no TagID\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_query_gives_its_attribute),
        cmocka_unit_test(every_result_code_has_a_portable_code),
        cmocka_unit_test(unknown_and_repeated_attributes_are_kept),
        cmocka_unit_test(reserved_bits_are_ignored),
        cmocka_unit_test(an_inventory_always_has_tags),
        cmocka_unit_test(a_tag_has_each_attribute_by_name),
        cmocka_unit_test(ids_run_from_empty_to_64_bytes),
        cmocka_unit_test(a_read_carries_64_bytes_of_a_longer_tid),
        cmocka_unit_test(a_notification_gives_a_read_per_event),
        cmocka_unit_test(other_notifications),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
