/* Whole messages from the reader: responses, reports and rounds. */
#include "llrp/frames.h"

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
                        "seen ABC0 antenna=1\nseen antenna=1\n");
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
                        "bad bytes that belong to no message\nreply 7 0 ok {}\n");
    assert_string_equal(tuned("{tid_op_spec=4}", RESULT), "seen " ID " tid=E2801105\n");
}

static void an_operation_is_answered_by_its_own_result(void **state)
{
    (void)state;
    assert_non_null(
        strstr(tuned("{round=true, op_spec=5}", STARTED RESULT), "ReadData=<E2801105>"));
    assert_string_equal(tuned("{round=true, op_spec=6}", STARTED RESULT ENDED),
                        "reply 7 0 ok {}\n  seen " ID "\n");
    assert_non_null(strstr(tuned("{round=true, op_spec=4, last_op_spec=6}", STARTED RESULT),
                           "ReadData=<E2801105>"));
    assert_string_equal(tuned("{round=true, op_spec=3, last_op_spec=4}", STARTED RESULT), "");
    assert_string_equal(tuned("{round=true, op_spec=6, last_op_spec=8}", STARTED RESULT), "");
    assert_string_equal(tuned("{round=true, op_spec=6}", STARTED ENDED), "reply 7 0 ok {}\n");
}

#define BARE "043D 0000001B 00000008 00F0 0011 8D" ID
#define SHORT "043D 00000016 00000008 00F0 000C 00F1 0008 0010 ABCD"
#define EVENT(type, rospec)                                                                        \
    "043F 00000027 00000063 00F6 001D 0080 000C 0000000000000001 00F9 000D" type rospec "00000000"

static void fields_that_are_left_out_are_those_last_sent(void **state)
{
    (void)state;
    assert_string_equal(decoded(REPORT BARE), SEEN SEEN);
    assert_string_equal(decoded(REPORT SHORT), SEEN "seen ABCD antenna=2 rssi=-4800\n");
    assert_string_equal(tuned("{tid_op_spec=4}", RESULT BARE),
                        "seen " ID " tid=E2801105\nseen " ID "\n");
}

static void a_report_that_names_no_rospec_is_from_the_last_one_named(void **state)
{
    (void)state;
    assert_string_equal(tuned("{round=true}", STARTED "043D 00000020 00000007 00F0 0016 8D" ID
                                                      "89 00000008" BARE ENDED),
                        "seen " ID "\nseen " ID "\nreply 7 0 ok {}\n");
}

static void what_comes_before_a_rounds_start_is_an_earlier_rounds(void **state)
{
    (void)state;
    const char *story = tuned(
        "{round=true}", EVENT("00", "00000008") STARTED REPORT ENDED EVENT("00", "00000009") ENDED);
    assert_string_equal(strstr(story, "reply"), "reply 7 0 ok {}\n");
}

static void a_tracked_round_passes_on_its_reads_without_an_end(void **state)
{
    (void)state;
    assert_string_equal(tuned("{round=true, tracked=true}", STARTED REPORT), SEEN);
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_come_between_a_request_and_its_response),
        cmocka_unit_test(an_id_may_have_any_length_and_custom_parameters_are_passed_over),
        cmocka_unit_test(reads_of_an_earlier_client_do_not_count),
        cmocka_unit_test(a_report_is_a_record_only_if_it_is_wanted),
        cmocka_unit_test(a_round_is_answered_at_its_end_with_its_tags),
        cmocka_unit_test(an_operation_is_answered_by_its_own_result),
        cmocka_unit_test(fields_that_are_left_out_are_those_last_sent),
        cmocka_unit_test(a_report_that_names_no_rospec_is_from_the_last_one_named),
        cmocka_unit_test(what_comes_before_a_rounds_start_is_an_earlier_rounds),
        cmocka_unit_test(a_tracked_round_passes_on_its_reads_without_an_end),
        cmocka_unit_test(a_refusal_names_its_field),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
