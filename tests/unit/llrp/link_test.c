#include "protocols/llrp/llrp.h"
#include "support/check.h"
#include "support/wire.h"

#define LLRP (&tl_protocol_llrp)
#define ID "3000ABCDEF00000000000003"
#define SUCCESS "011F 0008 0000 0000"
#define STARTED "0420 00000012 00000007" SUCCESS
#define ENDED                                                                                      \
    "043F 00000027 00000063 00F6 001D 0080 000C 0000000000000001 00F9 000D 01 00000009 00000000"
/* From ROSpec 9, on antenna 2 at -48 dBm. */
#define REPORT "043D 00000028 00000007 00F0 001E 8D" ID "89 00000009 81 0002 86 D0 8C 3000"
#define SEEN "seen " ID " antenna=2 rssi=-4800 pc=3000\n"
/* OpSpec 5 has read two words. */
#define RESULT "043D 00000028 00000008 00F0 001E 8D" ID "015D 000D 00 0005 0002 E2801105"

static const sent_command started[] = { { "START_ROSPEC", "{ROSpecID=9}", 7 }, { 0 } };

static const char *decoded(const char *hex)
{
    return wire_decode(LLRP, started, bytes_of(hex));
}

static const char *tuned(const char *facts, const char *hex)
{
    wire line;
    wire_open(&line, LLRP);
    tl_codec_tune(&line.codec, value_of(facts));
    wire_send(&line, started[0]);
    wire_receive(&line, bytes_of(hex));
    return wire_close(&line);
}

static void encodes_fields_of_every_width(void **state)
{
    (void)state;
    const char *spec =
        "{AccessSpec={AccessSpecID=1, AntennaID=0, ProtocolID=1, CurrentState='Disabled',"
        "ROSpecID=9, AccessSpecStopTrigger={AccessSpecStopTrigger='Operation_Count', "
        "OperationCountValue=1},"
        "AccessCommand={C1G2TagSpec={C1G2TargetTag={MB=1, Match=true, Pointer=32, "
        "TagMask={Hex='F8', Count=5}, TagData='30'}},"
        "AccessCommandOpSpec={{C1G2Write={OpSpecID=2, AccessPassword='1234ABCD', MB=3, "
        "WordPointer=1, WriteData='ok'}}}}}}";
    tl_bytes expected =
        bytes_of("0428 00000047 00000003  00CF 003D 00000001 0000 01 00 00000009"
                 "00D0 0007 01 0001  00D1 0026  0152 0011  0153 000D 60 0020 0005 F8 0008 30"
                 "0156 0011 0002 1234ABCD C0 0001 0001 6F6B");
    tl_command command = wire_encode(LLRP, (sent_command){ "ADD_ACCESSSPEC", spec, 3 });
    assert_int_equal(command.bytes.size, expected.size);
    assert_memory_equal(command.bytes.data, expected.data, expected.size);
}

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
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        assert_string_equal(wire_refusal(LLRP, cases[i][0], cases[i][1]), cases[i][2]);
    }
}

static void reads_come_between_a_request_and_its_response(void **state)
{
    (void)state;
    assert_string_equal(decoded(REPORT "043D 0000000A 00000007  043E 0000000A 00000007" STARTED),
                        SEEN
                        "answer 04480000000A00000007\n"
                        "reply 7 0 ok {LLRPStatus={StatusCode='M_Success',ErrorDescription=''}}\n");
}

static void an_id_may_have_any_length_and_custom_parameters_are_passed_over(void **state)
{
    (void)state;
    assert_string_equal(decoded("043D 0000002F 00000001  00F0 001B 00F1 0008 000C ABC0"
                                "03FF 000C 0000651A 00000038 81 0001  00F0 000A 00F1 0006 0000"),
                        "seen ABC0 antenna=1\nseen\n");
}

static void reads_of_an_earlier_client_do_not_count(void **state)
{
    (void)state;
    assert_string_equal(wire_decode(LLRP, NULL, bytes_of(REPORT)), "");
}

static void a_report_is_a_record_only_if_it_is_wanted(void **state)
{
    (void)state;
    wire line;
    wire_open(&line, LLRP);
    line.wants_reports = true;
    wire_receive(&line, bytes_of(RESULT));
    assert_string_equal(
        wire_close(&line),
        "notice* RO_ACCESS_REPORT {TagReportData={{EPC_96=#" ID ",AccessCommandOpSpecResult="
        "{{C1G2ReadOpSpecResult={Result='Success',OpSpecID=5,ReadData=<E2801105>}}}}}}\n");
}

static void a_round_is_answered_at_its_end_with_its_tags(void **state)
{
    (void)state;
    assert_string_equal(tuned("{round=true}", STARTED REPORT), "");
    assert_string_equal(tuned("{round=true}", STARTED REPORT ENDED REPORT),
                        "reply 7 0 ok {}\n  " SEEN);
    assert_string_equal(tuned("{round=true}", STARTED "FF" ENDED),
                        "bad bytes that belong to no message\n");
    assert_string_equal(tuned("{tid_op_spec=4}", RESULT), "seen " ID " tid=E2801105\n");
}

static void an_operation_is_answered_by_its_own_result(void **state)
{
    (void)state;
    assert_non_null(
        strstr(tuned("{round=true, op_spec=5}", STARTED RESULT), "ReadData=<E2801105>"));
    assert_string_equal(tuned("{round=true, op_spec=6}", STARTED RESULT ENDED), "");
    assert_string_equal(tuned("{round=true, op_spec=6}", STARTED ENDED), "reply 7 0 ok {}\n");
}

static const char *meaning;

static void keep_meaning(tl_sink *sink, const tl_reply *reply)
{
    (void)sink;
    meaning = keep_text(tl_bytes_of_text(reply->result.meaning));
}

static const char *refusal_in(const char *hex)
{
    wire line;
    wire_open(&line, LLRP);
    line.sink.reply = keep_meaning;
    meaning = "";
    wire_send(&line, started[0]);
    wire_receive(&line, bytes_of(hex));
    wire_close(&line);
    return meaning;
}

static void a_refusal_names_its_field(void **state)
{
    (void)state;
    assert_string_equal(
        refusal_in("0420 0000002A 00000007 011F 0020 0064 0000"
                   "0121 0018 00DE 00C8  0121 0010 00E0 00C9  0120 0008 0002 012D"),
        "it refuses AntennaConfiguration.RFTransmitter.TransmitPower: the value is out of range");
    assert_string_equal(
        refusal_in("0420 0000001A 00000007 011F 0010 0065 0000 0120 0008 0000 012C"),
        "it refuses ROSpecID: the value is not valid");
    assert_string_equal(refusal_in("0864 00000012 00000007 011F 0008 006E 0000"),
                        "it refuses the command: it does not speak LLRP 1.0.1");
}

static void length_and_nesting_are_bounded(void **state)
{
    (void)state;
    assert_string_equal(decoded("043D 00400001 00000001" REPORT),
                        "bad a message is longer than 4 MiB\n" SEEN);
    assert_string_equal(decoded("043D 00010000 00000001" REPORT),
                        "bad a message's length disagrees with its parameters\n" SEEN);
    tl_buffer deep = { 0 };
    tl_buffer_add(&deep, bytes_of("0420 00000072 00000007 011F 0068 0064 0000"));
    for (uint64_t level = 12; level; level--) {
        tl_buffer_add_uint(&deep, 0x0121000000B100C8 | 8 * level << 32, 8);
    }
    assert_string_equal(wire_decode(LLRP, started, tl_buffer_bytes(&deep)),
                        "bad parameters are nested too deeply\n");
    tl_buffer_free(&deep);
}

static void damage_is_passed_over(void **state)
{
    (void)state;
    assert_string_equal(decoded("043D 00000011 00000001 00F0 0007 81 0001" REPORT),
                        "bad a tag's report is damaged\n" SEEN);
    assert_string_equal(decoded("041F 00000012 00000007" SUCCESS),
                        "bad a response is not of its request's type\n");
    wire_survives_damage(LLRP, started, bytes_of(STARTED REPORT RESULT ENDED), bytes_of(REPORT));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(encodes_fields_of_every_width),
        cmocka_unit_test(names_the_mistake_in_a_call),
        cmocka_unit_test(reads_come_between_a_request_and_its_response),
        cmocka_unit_test(an_id_may_have_any_length_and_custom_parameters_are_passed_over),
        cmocka_unit_test(reads_of_an_earlier_client_do_not_count),
        cmocka_unit_test(a_report_is_a_record_only_if_it_is_wanted),
        cmocka_unit_test(a_round_is_answered_at_its_end_with_its_tags),
        cmocka_unit_test(an_operation_is_answered_by_its_own_result),
        cmocka_unit_test(a_refusal_names_its_field),
        cmocka_unit_test(length_and_nesting_are_bounded),
        cmocka_unit_test(damage_is_passed_over),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
