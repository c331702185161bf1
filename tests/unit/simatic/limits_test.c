/* Frames at each limit, and just past it. */
#include "protocols/simatic/parser.h"
#include "protocols/simatic/tree.h"
#include "simatic/frames.h"

#define LOGBOOK(content) RETURNS(getLogfile, E(logData, content))
#define TOO_LARGE "bad a frame has more than 32 MiB\n"
#define TOO_DEEP "bad a frame is nested more than 16 deep\n"

/* frame, reply, the command and returnValue; then id and resultCode */
enum { REPLY_DEPTH = 4, REPLY_NODES = 6 };

/* Unlike assert_string_equal, this does not print megabytes. */
static void expect_same(const char *actual, const char *expected)
{
    if (strcmp(actual, expected) != 0) {
        fail_msg("%zu bytes are not the %zu expected: %.200s", strlen(actual), strlen(expected),
                 actual);
    }
}

static const char *returning(const char *content)
{
    return decoded_whole(text_of(RETURNS(getTime, "%s"), content));
}

TEST(a_logbook_of_16_mib_arrives_whole)
{
    const char *line = TIME ";COMMANDS;</frame>;B\xC3\xBChne\r\n";
    const char *log = repeated(line, (16 << 20) / strlen(line) + 1);
    expect_same(decoded(text_of(LOGBOOK("\n <![CDATA[%s]]>\n") BEAT, log)),
                text_of(OK("{logData='%s'}") BEAT_OK, log));
}

/* libxml2 stops at 10 MB of text. The odd length puts every character across a piece's end. */
TEST(so_does_long_text_outside_cdata)
{
    const char *text = repeated("a\xE2\x82\xAC&amp;]\r\n\xF0\x9F\x93\xA6zzz", 1 << 20);
    const char *expected = repeated("a\xE2\x82\xAC&]\n\xF0\x9F\x93\xA6zzz", 1 << 20);
    expect_same(decoded_whole(text_of(LOGBOOK("%s"), text)),
                text_of(OK("{logData='%s'}"), expected));
}

/* Were the frame scanned from its start each time, this would take hours. */
TEST(a_large_frame_may_trickle_in)
{
    const char *filling = repeated("<a/>-]] ", 1 << 18);
    const char *input = text_of(REPLY("%s<!--%s--><![CDATA[%s]]>"), filling, filling, filling);
    wire line;
    wire_open(&line, SIMATIC);
    for (size_t at = 0, size = strlen(input); at < size; at += 4) {
        wire_receive(&line, tl_bytes_of(input + at, size - at < 4 ? size - at : 4));
    }
    assert_string_equal(wire_close(&line), BEAT_OK);
}

/* A heartbeat's reply, padded with a comment that quotes others. */
static const char *frame_of_size(size_t size)
{
    size_t padding = size - strlen(REPLY("<!---->"));
    return text_of(REPLY("<!--%s%s-->"), repeated(" ", padding % strlen(BEAT)),
                   repeated(BEAT, padding / strlen(BEAT)));
}

TEST(a_frame_may_be_as_large_as_the_limit)
{
    expect_same(decoded(frame_of_size(TL_MAX_FRAME_BYTES)), BEAT_OK);
}

TEST(a_larger_frame_is_dropped_to_its_end)
{
    expect_same(decoded(text_of("%s" BEAT, frame_of_size(TL_MAX_FRAME_BYTES + 1))),
                TOO_LARGE BEAT_OK);
    expect_same(decoded(text_of("%s" BEAT, frame_of_size(TL_MAX_FRAME_BYTES + 200000))),
                TOO_LARGE BEAT_OK);
}

TEST(an_endless_frame_is_not_stored_and_can_be_left)
{
    tl_bytes filling = tl_bytes_of_text(repeated("12345678", TL_MAX_FRAME_BYTES / 8));
    wire line;
    wire_open(&line, SIMATIC);
    wire_receive(&line, tl_bytes_of_text("<frame>"));
    wire_receive(&line, filling);
    wire_receive(&line, tl_bytes_of_text(BEAT "<frame><![CDATA["));
    wire_receive(&line, filling);
    assert_true(line.codec.partial.size < 16);
    tl_codec_give_up(&line.codec, &line.sink);
    wire_receive(&line, tl_bytes_of_text(BEAT));
    assert_string_equal(wire_close(&line), TOO_LARGE BEAT_OK TOO_LARGE BEAT_OK);
}

static const char *nested(const char *opening, const char *closing, size_t depth)
{
    return returning(text_of("%s%s", repeated(opening, depth), repeated(closing, depth)));
}

TEST(depth_is_limited_and_lists_count)
{
    size_t depth = TL_MAX_VALUE_DEPTH - REPLY_DEPTH;
    assert_string_equal(nested("<a>", "</a>", depth),
                        text_of(OK("%s''%s"), repeated("{a=", depth), repeated("}", depth)));
    assert_string_equal(nested("<a>", "</a>", depth + 1), TOO_DEEP);
    assert_string_equal(nested("<a>", "</a>", 100000), TOO_DEEP);
    expect_within(nested("<tag>", "</tag>", depth / 2), "reply 7 0 ok {tag={{tag=");
    assert_string_equal(nested("<tag>", "</tag>", depth / 2 + 1), TOO_DEEP);
}

TEST(nodes_are_limited)
{
    size_t items = TL_MAX_VALUE_NODES - REPLY_NODES - 1; /* the list is one */
    expect_same(returning(repeated("<a/>", items)),
                text_of(OK("{a={%s''}}"), repeated("'',", items - 1)));
    expect_same(returning(repeated("<a/>", items + 1)),
                "bad a frame has more than 2 million values\n");
}

static const char *numbered(const char *before, const char *after, size_t count)
{
    tl_buffer all = { 0 };
    for (size_t i = 1; i <= count; i++) {
        tl_buffer_add_text(&all, text_of("%s%zu%s", before, i, after));
    }
    return keep_buffer(&all);
}

TEST(names_are_limited)
{
    expect_within(returning(numbered("<a", "/>", SIMATIC_MAX_RECORD_FIELDS)), ",a256=''}\n");
    expect_same(returning(numbered("<a", "/>", SIMATIC_MAX_RECORD_FIELDS + 1)),
                "bad an element has more than 256 different children\n");
    expect_within(returning(numbered("<a><b", "/></a>", SIMATIC_MAX_NAMES - 100)), "{b3996=''}}}");
    expect_same(returning(numbered("<a><b", "/></a>", SIMATIC_MAX_NAMES)),
                "bad a frame has more than 4,000 different names\n");
}

TEST(names_do_not_add_up_across_frames)
{
    const char *input = numbered("<frame><reply><id>7</id><resultCode>0</resultCode><a",
                                 "/></reply></frame>", (size_t)2 * SIMATIC_MAX_NAMES);
    expect_same(decoded_whole(input), repeated(BEAT_OK, (size_t)2 * SIMATIC_MAX_NAMES));
}

TEST(an_xml_tag_is_limited_wherever_it_starts)
{
    const char *fitting = repeated("x", SIMATIC_PIECE_BYTES - strlen("<a b=''/>"));
    const char *more = repeated("x", SIMATIC_PIECE_BYTES);
    for (int indent = 0; indent < SIMATIC_PIECE_BYTES; indent++) {
        expect_same(returning(text_of("%*s<a b='%s'/>", indent, "", fitting)), OK("{a=''}"));
        expect_same(returning(text_of("%*s<a b='%s%s'/>", indent, "", fitting, more)),
                    "bad a frame has an XML tag of more than 4 KiB\n");
    }
}

TEST(an_idle_link_is_small)
{
    assert_true(SIMATIC->state_size <= 1024);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_logbook_of_16_mib_arrives_whole, notation_teardown),
        cmocka_unit_test_teardown(so_does_long_text_outside_cdata, notation_teardown),
        cmocka_unit_test_teardown(a_large_frame_may_trickle_in, notation_teardown),
        cmocka_unit_test_teardown(a_frame_may_be_as_large_as_the_limit, notation_teardown),
        cmocka_unit_test_teardown(a_larger_frame_is_dropped_to_its_end, notation_teardown),
        cmocka_unit_test_teardown(an_endless_frame_is_not_stored_and_can_be_left,
                                  notation_teardown),
        cmocka_unit_test_teardown(depth_is_limited_and_lists_count, notation_teardown),
        cmocka_unit_test_teardown(nodes_are_limited, notation_teardown),
        cmocka_unit_test_teardown(names_are_limited, notation_teardown),
        cmocka_unit_test_teardown(names_do_not_add_up_across_frames, notation_teardown),
        cmocka_unit_test_teardown(an_xml_tag_is_limited_wherever_it_starts, notation_teardown),
        cmocka_unit_test_teardown(an_idle_link_is_small, notation_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
