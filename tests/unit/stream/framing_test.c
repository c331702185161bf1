/* Each input is decoded whole, by the byte and at random splits. */
#include "base/memory.h"
#include "protocols/registry.h"
#include "support/strings.h"
#include "support/wire.h"

#define STX_ETX "start=<02>, stop=<03>"
#define XOR "checksum={method='xor', width=8}, checksum_from=1"
#define MCRF4XX                                                                                    \
    "checksum={method='crc', width=16, poly=4129, init=65535, reflected=true}, "                   \
    "checksum_order='little'"
#define GARBAGE "!bytes that belong to no message|"
#define CUT_SHORT "!a message was cut short|"
#define WRONG_SUM "!a message's checksum is wrong|"
#define TOO_LONG(limit) "!a message is over the limit of " #limit " bytes|"
#define LOST_KEYS "!keys were lost, or one has no character in this layout|"

/* Shortens a transcript to "DATA|" for each message, and "!REASON|" for damage. */
static const char *shortened(const char *transcript)
{
    static const char *const swaps[][2] = {
        { "notice message {data='", "" }, { "',after=0}\n", "|" }, { "bad ", "!" }, { "\n", "|" }
    };
    tl_buffer brief = { 0 };
    while (*transcript) {
        size_t i = 0;
        while (i < TL_COUNT(swaps) && strncmp(transcript, swaps[i][0], strlen(swaps[i][0])) != 0) {
            i++;
        }
        bool swapped = i < TL_COUNT(swaps);
        tl_buffer_add(&brief, swapped ? tl_bytes_of_text(swaps[i][1]) : tl_bytes_of(transcript, 1));
        transcript += swapped ? strlen(swaps[i][0]) : 1;
    }
    const char *kept = keep_text(tl_buffer_bytes(&brief));
    tl_buffer_free(&brief);
    return kept;
}

static void assert_cuts(const char *framing, const char *input, const char *expected)
{
    const char *transcript = wire_decode(tl_protocol_find("stream"), TUNED(text("{%s}", framing)),
                                         tl_bytes_of_text(input));
    assert_string_equal(shortened(transcript), expected);
}

static void lines_end_in_cr_or_lf_or_both(void **state)
{
    (void)state;
    assert_cuts("", "one\rtwo\nthree\r\nfour\n\r\r\nfive\r", "one|two|three|four|five|");
    assert_cuts("", "whole\npart", "whole|" CUT_SHORT);
    assert_cuts("start='$'", "xx$a\r\n$b$c\n", GARBAGE "a|" CUT_SHORT "c|");
}

static void no_part_of_a_long_message_is_passed_on(void **state)
{
    (void)state;
    assert_cuts("limit=4", "1234\n12345\n123456789\r\nok\n123456",
                "1234|" TOO_LONG(4) TOO_LONG(4) "ok|" TOO_LONG(4));
    assert_cuts("limit=4, stop='END'", "1234END12345ENENDokEND", "1234|" TOO_LONG(4) "ok|");
    assert_cuts("limit=4, " STX_ETX, "\002123456\002ok\003\00212345\003\002ok\003",
                TOO_LONG(4) "ok|" TOO_LONG(4) "ok|");
    assert_cuts("limit=4, length_at=0, length_size=1", "\006\001a\001b\001c\002ok",
                TOO_LONG(4) "\002ok|");
    assert_cuts("limit=4, pause_us=1000", "123456789", TOO_LONG(4));
    assert_cuts("", repeated("x", (64 << 10) + 1), TOO_LONG(65536));
}

static void delimiters_are_taken_off(void **state)
{
    (void)state;
    assert_cuts(STX_ETX, "\002one\003\r\n\002\003junk\003\002cut\002two\003",
                "one||" GARBAGE CUT_SHORT "two|");
    assert_cuts("start='<<', stop='>>>'", "<<a>>b<c>>><<<d>>>", "a>>b<c|<d|");
    assert_cuts("stop='ab'", "aaabab", "aa||");
    assert_cuts("start='~', stop='~'", "tail~~one~~two~", GARBAGE "one|two|");
}

static void a_checksum_may_follow_the_end(void **state)
{
    (void)state;
    /* These checksums look like an STX and an ETX. */
    assert_cuts(STX_ETX ", " XOR, "\002BC\003\002\002AA\003\003", "BC|AA|");
    assert_cuts(STX_ETX ", " XOR, "\002BC\003x\002A\003B", WRONG_SUM "A|");
    assert_cuts(STX_ETX ", " XOR, "\002A\003\002A\003B\002A\003", WRONG_SUM "A|" CUT_SHORT);
    assert_cuts("stop=';', trailer=2", "a;;;b;12", "a',trailer=';;|b',trailer='12|");
}

static void a_size_or_a_length_gives_the_whole_frame(void **state)
{
    (void)state;
    assert_cuts("size=3", "a\r\rbcdef", "a\r\r|bcd|" CUT_SHORT);
    assert_cuts("size=3, start='#'", "x#12#3#y#45", GARBAGE "#12|#3#|" GARBAGE "#45|");
    assert_cuts("length_at=1, length_size=1, length_adjust=-2", "a\004bcd\002", "a\004bc|d\002|");
    const char *body = repeated("x", 0x0102);
    assert_cuts("length_at=0, length_size=2", text("\001\002%s", body), text("\001\002%s|", body));
    assert_cuts("length_at=0, length_size=2, length_order='little'", text("\002\001%s", body),
                text("\002\001%s|", body));
}

static void the_next_frame_is_found_after_garbage(void **state)
{
    (void)state;
    static const char marked[] = "start='#', length_at=1, length_size=1, length_adjust=1, stop=';'";
    assert_cuts(marked, "#\002#\002ok;", "!a message does not end where it should|#\002ok;|");
    assert_cuts(marked, "#\177#\002ok;", CUT_SHORT "#\002ok;|");
    /* A Chafon command, which has no start byte: only its CRC tells it from garbage. */
    assert_cuts("length_at=0, length_size=1, " MCRF4XX, "\001\003\004\377\041\031\225",
                "!a message's length is impossible|\004\377\041\031\225|");
}

static void lost_keys_damage_only_their_message(void **state)
{
    (void)state;
    assert_cuts("typed=true", "a\377b\rc\r", LOST_KEYS "c|");
    assert_cuts("typed=true, size=2", "ab\377cdefg", "ab|" LOST_KEYS);
    assert_cuts("", "a\377b\r", "a\377b|");
}

static void a_pause_ends_a_message_and_any_skipping(void **state)
{
    (void)state;
    wire line;
    wire_open(&line, tl_protocol_find("stream"));
    tl_codec_tune(&line.codec, value_of("{pause_us=1000, limit=4}"));
    static const char *const bursts[] = { "a\rb", "123456", "ok" };
    for (size_t i = 0; i < TL_COUNT(bursts); i++) {
        wire_receive(&line, tl_bytes_of_text(bursts[i]));
        tl_codec_give_up(&line.codec, &line.sink);
    }
    assert_string_equal(shortened(wire_close(&line)), "a\rb|" TOO_LONG(4) "ok|");
}

static void a_message_names_the_command_before_its_first_byte(void **state)
{
    (void)state;
    wire line;
    wire_open(&line, tl_protocol_find("stream"));
    wire_receive(&line, tl_bytes_of_text("ol"));
    wire_send(&line, (sent_command){ "send", "{data='?', id=7}", 1 });
    wire_receive(&line, tl_bytes_of_text("d\rnew\r"));
    wire_send(&line, (sent_command){ "send", "{data='?', id=8}", 2 });
    wire_receive(&line, tl_bytes_of_text("\nnewer\r"));
    assert_string_equal(shortened(wire_close(&line)), "old|new',after=7}|newer',after=8}|");
}

static void no_damage_stops_the_decoder(void **state)
{
    (void)state;
    wire_survives_damage(tl_protocol_find("stream"), TUNED("{limit=6, " STX_ETX ", " XOR "}"),
                         bytes_of("02 42 43 03 02  02 41 41 03 03"), bytes_of("02 41 03 42"));
    wire_survives_damage(tl_protocol_find("stream"), TUNED("{length_size=1, " MCRF4XX "}"),
                         bytes_of("04 FF 21 19 95  04 FF 21 19 95"), bytes_of("04 FF 21 19 95"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_end_in_cr_or_lf_or_both),
        cmocka_unit_test(no_part_of_a_long_message_is_passed_on),
        cmocka_unit_test(delimiters_are_taken_off),
        cmocka_unit_test(a_checksum_may_follow_the_end),
        cmocka_unit_test(a_size_or_a_length_gives_the_whole_frame),
        cmocka_unit_test(the_next_frame_is_found_after_garbage),
        cmocka_unit_test(lost_keys_damage_only_their_message),
        cmocka_unit_test(a_pause_ends_a_message_and_any_skipping),
        cmocka_unit_test(a_message_names_the_command_before_its_first_byte),
        cmocka_unit_test(no_damage_stops_the_decoder),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
