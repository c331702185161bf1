/* Garbage, lost bytes and lies: each is reported once, and what follows it is decoded. */
#include "caen/frames.h"

#define GOOD "0001 0009 00005358 001A 0000 0008 0001 0064" SUCCESS
#define GOOD_REPLY "reply 9 0 ok {}\n"
#define WRONG_LENGTH "a message's length disagrees with its AVPs"

static void assert_bad(const sent_command *sent, const char *input, const char *reason)
{
    assert_string_equal(decoded(sent, text("%s" GOOD, input)), text("bad %s\n" GOOD_REPLY, reason));
}

static size_t count_of(const char *transcript, const char *piece)
{
    size_t count = 0;
    for (const char *at = strstr(transcript, piece); at; at = strstr(at + 1, piece)) {
        count++;
    }
    return count;
}

static void a_run_of_garbage_is_one_bad_frame(void **state)
{
    (void)state;
    const char *reason = "bytes that belong to no message";
    assert_bad(NULL, "00", reason);
    assert_bad(NULL, "FF 0001 0001 0000 53 0001", reason);
    assert_bad(NULL, TAG SUCCESS, reason);
    assert_bad(NULL, "0001 0009 00005359 001A 0000 0008 0001 0064" SUCCESS, reason);
    assert_bad(NULL, message(0x8001, 9, 0x73, ""), reason);
    assert_int_equal(count_of(decoded(NULL, "FF" GOOD "FF" GOOD), "bad "), 2);
}

/* The next reply must come out at once, and not only when the runtime gives up waiting. */
static void a_wrong_length_swallows_nothing(void **state)
{
    (void)state;
    static const unsigned lengths[] = { 1, 17, 19, 25, 27, 32, 52, 0xFFFF };
    for (size_t i = 0; i < TL_COUNT(lengths); i++) {
        const char *input = text("0001 0008 00005358 %04X 0000 0008 0001 0064" SUCCESS, lengths[i]);
        assert_bad(NULL, input, WRONG_LENGTH);
        wire line;
        wire_open(&line, &tl_protocol_caen);
        wire_receive(&line, bytes_of(text("%s" GOOD, input)));
        assert_int_equal(line.codec.partial.size, 0);
        wire_close(&line);
    }
    assert_bad(NULL, response(8, 0x64, "0000 0005 0099" SUCCESS), WRONG_LENGTH);
}

/* A cut inside the last value takes its bytes from the next message, and cannot be seen. */
static void a_message_cut_anywhere_costs_only_itself(void **state)
{
    (void)state;
    tl_bytes whole = bytes_of(response(8, 0x13, TAG SUCCESS));
    for (size_t size = 1; size < whole.size; size++) {
        const char *start = hex_of(tl_bytes_of(whole.data, size));
        assert_string_equal(decoded(NULL, start), "bad a message was cut short\n");
        if (size < whole.size - 2) {
            const char *transcript = decoded(NULL, text("%s" GOOD, start));
            assert_memory_equal(transcript, "bad ", 4);
            assert_string_equal(strchr(transcript, '\n') + 1, GOOD_REPLY);
        }
    }
}

static void a_well_framed_message_can_still_be_wrong(void **state)
{
    (void)state;
    const char *wrong_size = "an attribute has the wrong size";
    const char *no_stream = "a message has length 0, but answers no continuous inventory";
    assert_bad(NULL, "0001 0008 00005358 0012" SUCCESS, "a message does not open with CommandName");
    assert_bad(NULL, response(8, 0x64, ""), "a message has no ResultCode");
    assert_bad(NULL, response(8, 0x73, "0000 0008 0052 03E8" SUCCESS), wrong_size);
    assert_bad(NULL, response(8, 0x13, TAG "0000 0009 007D 003000" SUCCESS), wrong_size);
    assert_bad(NULL, response(8, 0x13, TAG LEAD "0000 0008 000F 000A" ID SUCCESS),
               "a tag's TagIDLen disagrees with its TagID");
    assert_bad(NULL, response(8, 0x13, LEAD ID_LENGTH TAG SUCCESS), "a tag has no TagID");
    assert_bad(NULL, response(8, 0x13, TAG "0000 0008 0050 0004 0000 0008 004D E280" SUCCESS),
               "a tag's Length disagrees with its TID");
    assert_bad(SENT_AS({ "GetIO", "{}", 8 }), response(8, 0x64, SUCCESS),
               "a reply echoes another command than was sent");
    assert_bad(SENT_AS(inventory_with(0)), OPENING TAG SUCCESS, no_stream);
    assert_bad(NULL, "0001 0008 00005358 0000 0000 0008 0001 0064" SUCCESS, no_stream);
}

static void tag_memory_is_never_taken_for_a_message(void **state)
{
    (void)state;
    const char *reply = response(8, 0x96, text("%s" SUCCESS, avp(0x4D, GOOD)));
    assert_string_equal(decoded(NULL, reply),
                        text("reply 8 0 ok {TagValue=<%s>}\n", hex_of(bytes_of(GOOD))));
    assert_bad(SENT_AS({ "GetIO", "{}", 8 }), reply,
               "a reply echoes another command than was sent");
}

static void the_longest_inventory_decodes(void **state)
{
    (void)state;
    enum { TAGS = 885 };
    tl_buffer input = { 0 };
    size_t size = 26 + TAGS * bytes_of(TAG).size;
    tl_buffer_add(&input, bytes_of(text("0001 0002 00005358 %04zX 0000 0008 0001 0013", size)));
    tl_buffer_add(&input, bytes_of(repeated(TAG, TAGS)));
    tl_buffer_add(&input, bytes_of(SUCCESS));
    const char *transcript = wire_decode(&tl_protocol_caen, NULL, tl_buffer_bytes(&input));
    assert_int_equal(count_of(transcript, "  " SEEN "\n"), TAGS);
    tl_buffer_free(&input);
}

static void a_damaged_tag_costs_only_itself(void **state)
{
    (void)state;
    static const char *const records[] = {
        LEAD "0000 0008 000F 000A" ID RSSI,
        LEAD ID RSSI,
        LEAD ID_LENGTH,
        TAG,
        TAG "0000 0009 007A FDF500",
        "0000 000F 00FB 536F757263655F3030" ANT_0 TIME GEN2 ID_LENGTH ID RSSI,
        "FFFFFF" ANT_0 "0000 000E 0010 00000008 00021234" GEN2 ID_LENGTH ID RSSI,
        "0000 7FFF 00A0",
    };
    for (size_t i = 0; i < TL_COUNT(records); i++) {
        const char *transcript =
            decoded(SENT_AS(inventory_with(7)),
                    text(OPENING OTHER_TAG RSSI "%s" OTHER_TAG RSSI SUCCESS, records[i]));
        const char *before = STREAMING OTHER_SEEN " rssi=-5230\nbad ";
        assert_memory_equal(transcript, before, strlen(before));
        assert_string_equal(strchr(transcript + strlen(before), '\n') + 1,
                            OTHER_SEEN " rssi=-5230\nnotice InventoryEnd {ResultCode=0,tags=2}\n");
    }
}

static const char *stream_with_a_gap(unsigned flags, const char *tag, size_t start, size_t size)
{
    tl_bytes record = bytes_of(tag);
    wire line;
    wire_open(&line, &tl_protocol_caen);
    wire_send(&line, inventory_with(flags));
    wire_receive(&line, bytes_of(text(OPENING "%s", tag)));
    wire_receive(&line, tl_bytes_of(record.data, start));
    wire_receive(&line, tl_bytes_after(record, start + size));
    wire_receive(&line, bytes_of(text("%s%s" SUCCESS, tag, tag)));
    return wire_close(&line);
}

/* With no checksum, it is the RSSI behind an id that shows the id to be whole. */
static void lost_bytes_never_make_a_wrong_id(void **state)
{
    (void)state;
    for (unsigned compact = 0; compact <= 8; compact += 8) {
        const char *tag = compact ? ID RSSI : TAG RSSI;
        size_t tag_size = bytes_of(tag).size;
        for (size_t start = 0; start < tag_size; start++) {
            for (size_t size = 1; start + size <= tag_size; size++) {
                const char *transcript = stream_with_a_gap(7 | compact, tag, start, size);
                assert_int_equal(count_of(transcript, "seen "),
                                 count_of(transcript, "seen " EPC " "));
                assert_in_range(count_of(transcript, "seen "), 2, 4);
                assert_int_equal(count_of(transcript, "InventoryEnd"), 1);
            }
        }
    }
}

static void no_damage_stalls_the_decoder(void **state)
{
    (void)state;
    const tl_protocol *caen = &tl_protocol_caen;
    tl_bytes buffered = bytes_of(response(2, 0x13, TAG RSSI OTHER_TAG RSSI SUCCESS));
    tl_bytes stream = bytes_of(OPENING TAG RSSI OTHER_TAG RSSI SUCCESS);
    tl_bytes compact = bytes_of(OPENING SUCCESS ID RSSI ID RSSI);
    tl_bytes report =
        bytes_of(response(0, 0x75, TIME ID_LENGTH ID SOURCE_0 "0000 000A 000E 00000003" SUCCESS));
    wire_survives_damage(caen, SENT_AS(inventory_with(1)), buffered, buffered);
    wire_survives_damage(caen, SENT_AS(inventory_with(7)), stream, stream);
    wire_survives_damage(caen, SENT_AS(inventory_with(7)), stream, bytes_of(GOOD));
    wire_survives_damage(caen, SENT_AS(inventory_with(15)), compact, compact);
    wire_survives_damage(caen, SENT_AS({ "InventoryAbort", "{}", 3 }), stream,
                         bytes_of(SUCCESS GOOD));
    wire_survives_damage(caen, NULL, report, report);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_run_of_garbage_is_one_bad_frame),
        cmocka_unit_test(a_wrong_length_swallows_nothing),
        cmocka_unit_test(a_message_cut_anywhere_costs_only_itself),
        cmocka_unit_test(a_well_framed_message_can_still_be_wrong),
        cmocka_unit_test(tag_memory_is_never_taken_for_a_message),
        cmocka_unit_test(the_longest_inventory_decodes),
        cmocka_unit_test(a_damaged_tag_costs_only_itself),
        cmocka_unit_test(lost_bytes_never_make_a_wrong_id),
        cmocka_unit_test(no_damage_stalls_the_decoder),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
