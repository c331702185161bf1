/* Cutting a stream into frames, and what XML is and is not accepted. */
#include "simatic/frames.h"

/* clang-format off */
#define VALUE(content) RETURNS(getParameter, E(value, content))
#define VALUE_OK(text) OK("{value='" text "'}")
#define DECLARATION "<?xml version=\"1.0\" encoding=\"UTF-8\"?>"
#define GARBAGE "bad bytes outside a frame\n"
#define CUT_SHORT "bad a frame was cut short\n"
#define NO_MESSAGE "bad a frame holds no reply, report or alarm\n"

TEST(filler_between_frames_is_no_fault)
{
    static const char input[] = "\xEF\xBB\xBF" DECLARATION "\r\n" BEAT "\0\0 \t" BEAT BEAT
                                "<!-- " BEAT " -->" DECLARATION BEAT "\0";
    assert_string_equal(wire_decode(SIMATIC, NULL, tl_bytes_of(input, sizeof input - 1)),
                        BEAT_OK BEAT_OK BEAT_OK BEAT_OK);
}

TEST(frame_tags_may_have_attributes_and_spaces)
{
    assert_string_equal(decoded("<frame\txmlns=\"urn:x\" a='>'>"
                                E(reply, E(id, "7") E(resultCode, "0")) "</frame \n >" BEAT),
                        BEAT_OK BEAT_OK);
    expect(RETURNS(getTime, E(frameRate, "1")), OK("{frameRate='1'}"));
}

TEST(a_frame_holds_any_number_of_messages_but_none)
{
    expect(E(frame, E(reply, E(id, "7") E(resultCode, "0")) E(reply, E(id, "7") E(resultCode, "0"))
                    E(note, E(a, "")) E(report, E(id, "7") "<a/>")),
           BEAT_OK BEAT_OK DELIVERY(a, "notice a {}\n"));
    expect(E(frame, ""), NO_MESSAGE);
    expect(E(frame, "text"), NO_MESSAGE);
    expect(E(frame, "<reply/>"), NO_MESSAGE);
    expect(COMMAND("<heartBeat/>"), NO_MESSAGE);
}

TEST(frame_tags_in_cdata_and_comments_are_not_markup)
{
    expect(VALUE("<![CDATA[</frame>" BEAT "<!--]]>"), VALUE_OK("</frame>" BEAT "<!--"));
    assert_string_equal(decoded(VALUE("a<!-- </frame><frame><![CDATA[ -->b!") BEAT),
                        VALUE_OK("ab!") BEAT_OK);
}

TEST(cdata_is_kept_exactly_and_text_is_trimmed)
{
    expect(VALUE("<![CDATA[ \r\n&amp;]] ]>\r ]]]>"), VALUE_OK(" \r\n&amp;]] ]>\r ]"));
    expect(VALUE("<![CDATA[]]>"), VALUE_OK(""));
    assert_string_equal(decoded(VALUE("\r\n a <![CDATA[ b]]><![CDATA[c ]]> d \r\n")),
                        VALUE_OK("a  bc  d"));
    expect(VALUE("&lt;&amp;&gt;&quot;&apos; &#65;&#xE9;&#x20AC;\xC3\xA9"),
           VALUE_OK("<&>\"' A\xC3\xA9\xE2\x82\xAC\xC3\xA9"));
}

TEST(garbage_counts_once_per_run)
{
    assert_string_equal(decoded("junk <fra <b> \n</frame><frames>" BEAT "\n\xEF\xBB<" BEAT "<fra"),
                        GARBAGE BEAT_OK GARBAGE BEAT_OK GARBAGE);
    assert_string_equal(decoded("<?xml version" BEAT DECLARATION BEAT), GARBAGE BEAT_OK BEAT_OK);
    assert_string_equal(decoded("<!-- never closed" BEAT), GARBAGE BEAT_OK);
    assert_string_equal(decoded(text_of("<!--%s-->" BEAT, repeated("a", 1017))), BEAT_OK);
    assert_string_equal(decoded(text_of("<!--%s-->" BEAT, repeated("a", 1018))), GARBAGE BEAT_OK);
}

TEST(a_new_frame_ends_an_unfinished_one)
{
    static const char whole[] = VALUE("a");
    for (int size = (int)strlen("<frame>"); size < (int)strlen(whole); size++) {
        assert_string_equal(decoded(text_of("%.*s" BEAT, size, whole)), CUT_SHORT BEAT_OK);
    }
    assert_string_equal(decoded("<frame></frame " BEAT), CUT_SHORT BEAT_OK);
}

TEST(giving_up_drops_a_frame_with_whatever_it_quotes)
{
    wire line;
    wire_open(&line, SIMATIC);
    wire_receive(&line, tl_bytes_of_text("<frame><a><![CDATA[" BEAT));
    tl_codec_give_up(&line.codec, &line.sink);
    wire_receive(&line, tl_bytes_of_text("]]></a></frame>" BEAT));
    assert_string_equal(wire_close(&line), CUT_SHORT BEAT_OK);
}

TEST(malformed_xml_spoils_only_its_own_frame)
{
    static const char *const contents[] = {
        "<a>", "</a>", "<a></b>", "a & b", "a < b", "&#0;", "]]>", "<a b=1/>", "<!a>", "\x01",
        "\xE9", "caf\xE9 noir", "\xC0\x80", "\xED\xA0\x80", "\xF4\x90\x80\x80",
        "<![CDATA[\xE9]]>", "<![CDATA[\x01]]>", "<a <![CDATA[b]]>/>", DECLARATION,
    };
    for (size_t i = 0; i < TL_COUNT(contents); i++) {
        assert_string_equal(decoded(text_of(BEAT VALUE("%s") VALUE("\xC3\xA9"), contents[i])),
                            BEAT_OK MALFORMED VALUE_OK("\xC3\xA9"));
    }
    static const char with_nul[] = VALUE("a\0b") BEAT;
    assert_string_equal(wire_decode(SIMATIC, NULL, tl_bytes_of(with_nul, sizeof with_nul - 1)),
                        MALFORMED BEAT_OK);
}

TEST(a_declaration_cannot_change_the_encoding)
{
    assert_string_equal(decoded("<?xml version='1.0' encoding='ISO-8859-1'?>" VALUE("\xE9")),
                        MALFORMED);
}

TEST(a_doctype_is_refused_and_defines_nothing)
{
#define DOCTYPE "<!DOCTYPE frame [<!ENTITY a 'aa'><!ENTITY b '&a;&a;'><!ENTITY c SYSTEM 'c.txt'>]>"
    assert_string_equal(decoded(DOCTYPE VALUE("&b;") VALUE("&c;") BEAT),
                        "bad a DOCTYPE is not allowed\n" MALFORMED MALFORMED BEAT_OK);
    assert_string_equal(decoded(VALUE(DOCTYPE "&a;") BEAT), MALFORMED BEAT_OK);
}

TEST(a_frame_leaves_nothing_behind_for_the_next)
{
    assert_string_equal(decoded("<frame /><a/></frame>" BEAT), MALFORMED BEAT_OK);
    assert_string_equal(decoded("<frame /></frames></frame>" BEAT), MALFORMED BEAT_OK);
    assert_string_equal(decoded("<frame /><?open </frame>" BEAT), MALFORMED BEAT_OK);
    assert_string_equal(decoded("<frame><a b='</frame>" BEAT), MALFORMED BEAT_OK);
}

TEST(no_damage_stops_the_decoder)
{
    static const char *const samples[] = {
        DECLARATION "<!-- a -->" VALUE("<![CDATA[</frame>]]>&amp;<!-- b -->") BEAT,
        RETURNS(readTagIDs, E(tag, E(tagID, EPC) E(tagPC, "3000") RADIO) E(tag, E(tagID, "E2"))),
        REPORT(E(ter, E(source, SOURCE E(tag, E(tagID, EPC) E(event, "Glimpsd")
            E(tagField, E(bank, "2") E(startAddress, "0") E(data, "E280")))))),
        ALARM(E(errorNumber, "0x1511") E(errotText, "\xC3\xA9")),
    };
    const sent_command sent[] = { { "readTagIDs", "{sourceName='Dock'}", 7 }, { 0 } };
    tl_bytes probe = tl_bytes_of_text(RETURNS(readTagIDs, E(tag, E(tagID, EPC))));
    for (size_t i = 0; i < TL_COUNT(samples); i++) {
        wire_survives_damage(SIMATIC, sent, tl_bytes_of_text(samples[i]), probe);
    }
}

TEST(links_share_the_parser_but_not_their_streams)
{
    wire first;
    wire second;
    wire_open(&first, SIMATIC);
    wire_open(&second, SIMATIC);
    wire_receive(&first, tl_bytes_of_text(BEAT "<frame>" E(reply, E(id, "7") E(resultCode, "0"))));
    wire_receive(&second, tl_bytes_of_text(VALUE("<a>") VALUE("b")));
    assert_string_equal(wire_close(&second), MALFORMED VALUE_OK("b"));
    wire_receive(&first, tl_bytes_of_text("</frame>"));
    assert_string_equal(wire_close(&first), BEAT_OK BEAT_OK);
}

TEST(types_outlast_the_renewal_of_the_parser)
{
    const char *input = repeated(RETURNS(getTagStatus, E(tagID, "e2")), 10002);
    assert_true(strcmp(decoded_whole(input), repeated(OK("{tagID=#E2}"), 10002)) == 0);
}
/* clang-format on */

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(filler_between_frames_is_no_fault),
        cmocka_unit_test(frame_tags_may_have_attributes_and_spaces),
        cmocka_unit_test(a_frame_holds_any_number_of_messages_but_none),
        cmocka_unit_test(frame_tags_in_cdata_and_comments_are_not_markup),
        cmocka_unit_test(cdata_is_kept_exactly_and_text_is_trimmed),
        cmocka_unit_test(garbage_counts_once_per_run),
        cmocka_unit_test(a_new_frame_ends_an_unfinished_one),
        cmocka_unit_test(giving_up_drops_a_frame_with_whatever_it_quotes),
        cmocka_unit_test(malformed_xml_spoils_only_its_own_frame),
        cmocka_unit_test(a_declaration_cannot_change_the_encoding),
        cmocka_unit_test(a_doctype_is_refused_and_defines_nothing),
        cmocka_unit_test(a_frame_leaves_nothing_behind_for_the_next),
        cmocka_unit_test(no_damage_stops_the_decoder),
        cmocka_unit_test(links_share_the_parser_but_not_their_streams),
        cmocka_unit_test(types_outlast_the_renewal_of_the_parser),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
