/* Addresses, the CRC and escapes, and what damage does. */
#include "scishine/frames.h"

#define EMPTY_FIELD "reply 0 ok {tagCnt=0,tagIDList={}}\n"

static const char *empty_field(const char *addresses)
{
    return framed(addresses, "30 00 00");
}

static const char *after(const char *damage)
{
    return decoded(QUERY, "{}", text("%s %s", damage, empty_field("0000")));
}

static void the_crc_is_genibus(void **state)
{
    (void)state;
    assert_int_equal(crc_of(tl_bytes_of_text("123456789")), 0xD64E);
    assert_string_equal(sent(QUERY, "{}"), "AA0000000230800B9255");
}

static void rs485_sets_the_top_bit_of_dst(void **state)
{
    (void)state;
    assert_string_equal(sent(QUERY, "{address=3}"), framed("8300", "3080"));
    assert_string_equal(sent(QUERY, "{address=126, broadcast=false}"), framed("FE00", "3080"));
    assert_memory_equal(sent(QUERY, "{address=42}"), "AAFFAA000002", 12);
}

static void a_broadcast_awaits_no_reply(void **state)
{
    (void)state;
    const char *forms[] = { "{broadcast=true}", "{address=3, broadcast=true}",
                            "{broadcast=true, address=3}" };
    for (size_t i = 0; i < TL_COUNT(forms); i++) {
        assert_string_equal(sent(QUERY, forms[i]), framed("FF00", "3080"));
        assert_true(encoded(QUERY, forms[i]).reply_optional);
        assert_int_equal(encoded(QUERY, forms[i]).timeout_ms, 100);
        assert_string_equal(decoded(QUERY, forms[i], empty_field("807F")), "late 0 ok {}\n");
    }
    assert_false(encoded(QUERY, "{address=3}").reply_optional);
}

static void the_crc_can_be_left_out(void **state)
{
    (void)state;
    assert_string_equal(sent(QUERY, "{crc=false}"), "AA00008002308055");
    assert_string_equal(decoded(QUERY, "{crc=false}", "AA 0000 8003 300000 55"), EMPTY_FIELD);
    assert_string_equal(decoded(QUERY, "{}", "AA 0000 8003 300000 55"), EMPTY_FIELD);
    assert_string_equal(decoded(QUERY, "{crc=false}", empty_field("0000")), EMPTY_FIELD);
    assert_string_equal(decoded(QUERY, "{}", "AA 0000 E003 300000 55"), EMPTY_FIELD);
}

static void three_bytes_are_escaped(void **state)
{
    (void)state;
    assert_string_equal(sent("connpwd_set", "{oldPwd='AA55FF00', newPwd='FFFF5401', crc=false}"),
                        "AA0000800AEE80"
                        "FFAAFF55FFFF00"
                        "FFFFFFFF5401"
                        "55");
}

/* Among so many, each of the three also turns up in each byte of the CRC. */
static void every_byte_survives_both_ways(void **state)
{
    (void)state;
    for (unsigned word = 0; word <= 0xFFFF; word += 0x11) {
        assert_string_equal(sent("config_set", text("{name=256, value=<%04X>}", word)),
                            framed("0000", text("0380 0100 %04X", word)));
        assert_string_equal(answered("config_get", "{name=256}", text("0100 %04X", word)),
                            text("reply 0 ok {value=<%04X>}\n", word));
    }
}

static void only_the_node_that_was_asked_replies(void **state)
{
    (void)state;
    assert_string_equal(decoded(QUERY, "{address=3}", empty_field("8003")), EMPTY_FIELD);
    assert_string_equal(decoded(QUERY, "{address=3}", empty_field("8004")), "late 0 ok {}\n");
    assert_string_equal(decoded(QUERY, "{address=3}", empty_field("0000")), "late 0 ok {}\n");
    assert_string_equal(decoded(QUERY, "{}", empty_field("1234")), EMPTY_FIELD);
}

static void a_reply_that_nobody_asked_for_fits_no_command(void **state)
{
    (void)state;
    assert_string_equal(wire_decode(SCISHINE, NULL, bytes_of(framed("0000", "0000"))),
                        "reply 4294967295 0 ok {}\n");
}

static void an_echo_is_passed_over(void **state)
{
    (void)state;
    assert_string_equal(after(sent(QUERY, "{}")), EMPTY_FIELD);
    assert_string_equal(decoded(QUERY, "{address=3}", sent(QUERY, "{address=3}")), "");
}

static void damage_is_reported_once_and_costs_one_frame(void **state)
{
    (void)state;
    const char *cases[][2] = {
        { "00 55 12 FF", "bytes that belong to no frame" },
        { "AA 0000 0003 30", "a frame was cut short" },
        { "AA AA AA", "a frame was cut short" },
        { "AA 0000 0003 300000 0000 55", "a frame's CRC is wrong" },
        { "AA 0000 0004 300000 0000 55", "a frame's length disagrees with its plsize" },
        { "AA 0000 8003 300000 0000 55", "a frame's length disagrees with its plsize" },
        { "AA 55", "a frame's length disagrees with its plsize" },
        { "AA 0000 0002 300000 0000 55", "a frame is too long" },
        { "AA 0000 03E9", "a frame is too long" },
        { "AA 0000 8003 30FF0000 55", "a frame escapes a byte that needs no escape" },
        { framed("0000", "30"), "a frame holds no command" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_string_equal(after(cases[i][0]), text("bad %s\n" EMPTY_FIELD, cases[i][1]));
    }
    assert_string_equal(decoded(QUERY, "{}", "AA 0000 FF"), "bad a frame was cut short\n");
}

static void no_flipped_bit_gives_a_reply(void **state)
{
    (void)state;
    tl_bytes sound = bytes_of(framed("8003", "30 00 01" TAG));
    for (size_t bit = 0; bit < 8 * sound.size; bit++) {
        uint8_t damaged[64];
        tl_bytes copy = tl_bytes_copy(damaged, sound);
        damaged[bit / 8] ^= (uint8_t)(1 << bit % 8);
        assert_null(strstr(decoded(QUERY, "{address=3}", hex_of(copy)), "reply"));
    }
}

static void the_largest_payload_fits(void **state)
{
    (void)state;
    const char *value = repeated("FF", 998);
    assert_string_equal(answered("config_get", "{name=256}", text("0100 %s", value)),
                        text("reply 0 ok {value=<%s>}\n", value));
    assert_string_equal(answered("config_get", "{name=256}", text("0100 %s 00", value)),
                        "bad a frame is too long\n");
}

static void it_survives_damage(void **state)
{
    (void)state;
    const sent_command query[] = { { QUERY, "{}", 1 }, { 0 } };
    const sent_command read[] = { { "tag_access_read", "{bank=3, offset=0, words=1}", 1 }, { 0 } };
    const char *tags = framed("0000", "30 00 02" TAG "46 0A00 0001 AA55 02");
    wire_survives_damage(SCISHINE, query, bytes_of(tags), bytes_of(tags));
    /* Without a CRC, damage gets as far as the records. */
    wire_survives_damage(SCISHINE, query, bytes_of("AA 0000 801A 300002" TAG "460A000001123402 55"),
                         bytes_of(tags));
    wire_survives_damage(SCISHINE, read, bytes_of("AA 0000 8013 3100 1234" TAG "55"),
                         bytes_of(framed("0000", "3100 1234" TAG)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_crc_is_genibus),
        cmocka_unit_test(rs485_sets_the_top_bit_of_dst),
        cmocka_unit_test(a_broadcast_awaits_no_reply),
        cmocka_unit_test(the_crc_can_be_left_out),
        cmocka_unit_test(three_bytes_are_escaped),
        cmocka_unit_test(every_byte_survives_both_ways),
        cmocka_unit_test(only_the_node_that_was_asked_replies),
        cmocka_unit_test(a_reply_that_nobody_asked_for_fits_no_command),
        cmocka_unit_test(an_echo_is_passed_over),
        cmocka_unit_test(damage_is_reported_once_and_costs_one_frame),
        cmocka_unit_test(no_flipped_bit_gives_a_reply),
        cmocka_unit_test(the_largest_payload_fits),
        cmocka_unit_test(it_survives_damage),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
