/* Inventories under every flag, and the course of a continuous one in both its styles. */
#include "caen/frames.h"

enum {
    WITH_RSSI = 0x01,
    STREAM = 0x06,
    COMPACT = 0x08,
    WITH_TID = 0x10,
    WITH_XPC = 0x40,
    WITH_PC = 0x100
};
enum { ALL_OPTIONS = WITH_RSSI | COMPACT | WITH_TID | WITH_XPC | WITH_PC };

#define IO_REPLY "0001 0004 00005358 001A 0000 0008 0001 0087" SUCCESS

static const sent_command abort_it = { "InventoryAbort", "{}", 3 };
static const sent_command set_io = { "SetIO", "{IORegister=0}", 4 };

/* A plain tag has no TID to give, and no XPC. */
static const char *tag_avps(unsigned flags, bool plain)
{
    const char *tid = plain ? "0000 0008 0050 0000" : "0000 0008 0050 0004 0000 000A 004D E2801160";
    return text("%s" ID "%s%s%s%s", flags & COMPACT ? "" : LEAD ID_LENGTH,
                flags & WITH_RSSI ? RSSI : "", flags & WITH_TID ? tid : "",
                flags & WITH_XPC ? avp(0x7C, plain ? "00000000" : "00080000") : "",
                flags & WITH_PC ? avp(0x7D, "3000") : "");
}

static const char *tag_read(unsigned flags, bool plain)
{
    return text("%s%s%s%s%s\n", flags & COMPACT ? "seen " EPC " point=Source_1" : SEEN,
                flags & WITH_RSSI ? " rssi=-5230" : "", flags & WITH_PC ? " pc=3000" : "",
                flags & WITH_TID && !plain ? " tid=E2801160" : "",
                flags & WITH_XPC && !plain ? " xpc=00080000" : "");
}

static void every_flag_in_a_buffered_reply(void **state)
{
    (void)state;
    for (unsigned flags = 0; flags <= ALL_OPTIONS; flags++) {
        if (flags & ~(unsigned)ALL_OPTIONS) {
            continue;
        }
        const char *avps = text("%s%s" SUCCESS, tag_avps(flags, true), tag_avps(flags, false));
        const char *transcript = decoded(SENT_AS(inventory_with(flags)), response(2, 0x13, avps));
        assert_non_null(strstr(transcript, "reply 2 0 ok {tags={{"));
        assert_string_equal(strchr(transcript, '\n') + 1,
                            text("  %s  %s", tag_read(flags, true), tag_read(flags, false)));
    }
}

/* Nothing follows the last tag, so it can only have gone out at its own last AVP. */
static void every_flag_in_a_stream(void **state)
{
    (void)state;
    for (unsigned flags = 0; flags <= ALL_OPTIONS; flags++) {
        if (flags & ~(unsigned)ALL_OPTIONS) {
            continue;
        }
        for (int plain = 0; plain < 2; plain++) {
            const char *input =
                text(OPENING "%s%s", tag_avps(flags, !plain), tag_avps(flags, plain));
            assert_string_equal(
                decoded(SENT_AS(inventory_with(flags | STREAM)), input),
                text(STREAMING "%s%s", tag_read(flags, !plain), tag_read(flags, plain)));
        }
    }
}

static void a_missing_extra_only_delays_a_tag(void **state)
{
    (void)state;
    const sent_command *sent = SENT_AS(inventory_with(STREAM | WITH_RSSI | WITH_PC));
    assert_string_equal(decoded(sent, OPENING TAG OTHER_TAG), STREAMING SEEN "\n");
    assert_string_equal(decoded(sent, OPENING TAG RSSI SUCCESS),
                        STREAMING SEEN " rssi=-5230\nnotice InventoryEnd {ResultCode=0,tags=1}\n");
    assert_string_equal(decoded(sent, OPENING TAG IO_REPLY), STREAMING SEEN "\nreply 4 0 ok {}\n");
    assert_string_equal(
        decoded(SENT_AS(inventory_with(STREAM | COMPACT | WITH_XPC)), OPENING ID ID),
        STREAMING "seen " EPC " point=Source_1\n");
}

static void surplus_attributes_are_passed_over(void **state)
{
    (void)state;
    assert_string_equal(
        decoded(SENT_AS(inventory_with(STREAM)), OPENING TAG RSSI "0000 0008 00A0 1234" OTHER_TAG),
        STREAMING SEEN "\n" OTHER_SEEN "\n");
}

static void a_blank_tag_streams(void **state)
{
    (void)state;
    assert_string_equal(
        decoded(SENT_AS(inventory_with(STREAM)), OPENING LEAD "0000 0008 000F 0000 0000 0006 0011"),
        STREAMING "seen point=Source_0 antenna=1\n");
}

static void start_stream(wire *line, const char *input)
{
    wire_open(line, &tl_protocol_caen);
    wire_send(line, inventory_with(STREAM));
    wire_receive(line, bytes_of(input));
}

static void in_the_sdk_style_a_result_answers_the_abort(void **state)
{
    (void)state;
    wire line;
    start_stream(&line, OPENING TAG LEAD);
    assert_int_equal(wire_send(&line, abort_it).timeout_ms, 1000);
    wire_receive(&line, bytes_of(ID_LENGTH ID OTHER_TAG SUCCESS));
    assert_int_equal(wire_send(&line, abort_it).timeout_ms, 100);
    assert_string_equal(wire_close(&line),
                        STREAMING SEEN "\n" SEEN "\n" OTHER_SEEN "\nreply 3 0 ok {}\n");
}

static void in_the_manual_style_tags_follow_the_result(void **state)
{
    (void)state;
    wire line;
    start_stream(&line, OPENING SUCCESS TAG);
    assert_int_equal(wire_send(&line, abort_it).timeout_ms, 100);
    wire_send(&line, set_io);
    wire_receive(&line, bytes_of(OTHER_TAG IO_REPLY TAG));
    assert_string_equal(wire_close(&line),
                        STREAMING "notice InventoryEnd {ResultCode=0,tags=0}\n" SEEN "\n" OTHER_SEEN
                                  "\nreply 4 0 ok {}\nbad bytes that belong to no message\n");
}

static void a_result_after_the_abort_gave_up_is_a_notice(void **state)
{
    (void)state;
    wire line;
    start_stream(&line, OPENING TAG);
    wire_send(&line, abort_it);
    wire_send(&line, set_io);
    wire_receive(&line, bytes_of(SUCCESS IO_REPLY));
    assert_string_equal(wire_close(&line), STREAMING SEEN
                        "\nnotice InventoryEnd {ResultCode=0,tags=1}\nreply 4 0 ok {}\n");
}

static void each_stream_counts_its_own_tags(void **state)
{
    (void)state;
    assert_string_equal(
        decoded(SENT_AS(inventory_with(STREAM)), OPENING TAG TAG SUCCESS OPENING TAG SUCCESS),
        STREAMING SEEN "\n" SEEN "\nnotice InventoryEnd {ResultCode=0,tags=2}\n" STREAMING SEEN
                       "\nnotice InventoryEnd {ResultCode=0,tags=1}\n");
}

static void a_running_stream_outlasts_a_reply(void **state)
{
    (void)state;
    assert_string_equal(decoded(SENT_AS(inventory_with(STREAM)), OPENING TAG IO_REPLY OTHER_TAG),
                        STREAMING SEEN "\nreply 4 0 ok {}\n" OTHER_SEEN "\n");
}

static void an_abort_may_overtake_the_opening(void **state)
{
    (void)state;
    assert_string_equal(
        decoded(SENT_AS(inventory_with(STREAM), abort_it), OPENING TAG "0000 0008 0002 00CA"),
        STREAMING SEEN "\nreply 3 0 ok {}\n");
}

static void a_refusal_comes_in_either_form(void **state)
{
    (void)state;
    const sent_command *sent = SENT_AS(inventory_with(STREAM));
    assert_string_equal(decoded(sent, response(2, 0x13, avp(2, "00C8"))),
                        "reply 2 200 failed {tags={}}\n");
    assert_string_equal(decoded(sent, OPENING "0000 0008 0002 00C8"),
                        STREAMING "notice InventoryEnd {ResultCode=200,tags=0}\n");
}

static void raw_can_start_a_stream(void **state)
{
    (void)state;
    assert_string_equal(decoded(SENT_AS({ "Raw", "{CommandName=0x13, AVPs={{'Bitmask', 15}}}", 2 }),
                                OPENING ID RSSI),
                        STREAMING "seen " EPC " rssi=-5230\n");
}

static void a_foreign_stream_is_drained_from_any_byte(void **state)
{
    (void)state;
    assert_int_equal(encoded("InventoryAbort", "{}", 1).timeout_ms, 100);
    assert_string_equal(decoded(SENT_AS(abort_it), TAG RSSI ID ID SUCCESS), "reply 3 0 ok {}\n");
    tl_bytes stream = bytes_of(TAG RSSI OTHER_TAG RSSI SUCCESS IO_REPLY);
    for (size_t start = 0; start <= bytes_of(TAG RSSI OTHER_TAG RSSI).size; start++) {
        const char *transcript =
            wire_decode(&tl_protocol_caen, SENT_AS(abort_it), tl_bytes_after(stream, start));
        if (strncmp(transcript, "bad ", 4) == 0) {
            transcript = strchr(transcript, '\n') + 1;
        }
        assert_string_equal(transcript, "reply 3 0 ok {}\nreply 4 0 ok {}\n");
    }
}

static void a_stream_that_nobody_asked_for_gives_no_reads(void **state)
{
    (void)state;
    assert_string_equal(decoded(SENT_AS(set_io), OPENING TAG IO_REPLY),
                        STREAMING "reply 4 0 ok {}\n");
}

static void an_abort_that_was_answered_late_is_given_longer(void **state)
{
    (void)state;
    wire line;
    start_stream(&line, OPENING TAG);
    wire_send(&line, abort_it);
    wire_send(&line, set_io);
    wire_receive(&line, bytes_of(SUCCESS IO_REPLY));
    wire_send(&line, inventory_with(STREAM));
    wire_receive(&line, bytes_of(OPENING));
    assert_int_equal(wire_send(&line, abort_it).timeout_ms, 5000);
    wire_close(&line);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_flag_in_a_buffered_reply),
        cmocka_unit_test(every_flag_in_a_stream),
        cmocka_unit_test(a_missing_extra_only_delays_a_tag),
        cmocka_unit_test(surplus_attributes_are_passed_over),
        cmocka_unit_test(a_blank_tag_streams),
        cmocka_unit_test(in_the_sdk_style_a_result_answers_the_abort),
        cmocka_unit_test(in_the_manual_style_tags_follow_the_result),
        cmocka_unit_test(a_result_after_the_abort_gave_up_is_a_notice),
        cmocka_unit_test(each_stream_counts_its_own_tags),
        cmocka_unit_test(a_running_stream_outlasts_a_reply),
        cmocka_unit_test(an_abort_may_overtake_the_opening),
        cmocka_unit_test(a_refusal_comes_in_either_form),
        cmocka_unit_test(raw_can_start_a_stream),
        cmocka_unit_test(a_foreign_stream_is_drained_from_any_byte),
        cmocka_unit_test(a_stream_that_nobody_asked_for_gives_no_reads),
        cmocka_unit_test(an_abort_that_was_answered_late_is_given_longer),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
