/* The codec on the manuals' frames, on those of real modules, and on damage. */
#include "base/memory.h"
#include "protocols/m100/m100.h"
#include "support/strings.h"
#include "support/wire.h"

#include <stdlib.h>

#define M100 (&tl_protocol_m100)
#define EPC "30751FEB705C5904E3D50D70"
#define TAG "tag=#" EPC ",pc=13312"
#define NOTICE "BB02220011C93400" EPC "3A76EF7E"
#define NO_TAG "BB01FF000115167E"
#define STOPPED "BB01280001002A7E"
#define READ "ReadData", "{password='0000FFFF', bank=3, offset=0, words=2}"
#define WRITE "WriteData", "{password='0000FFFF', bank=3, offset=0, data=<12345678>}"
#define LOCK "LockTag", "{password='0000FFFF', payload=131200}"
#define KILL "KillTag", "{password='0000FFFF'}"
#define SELECT "SetSelect", "{sel=1, pointer=32, bits=96, mask='" EPC "'}"
#define POLL "SinglePolling", "{}"

/* What the decoder makes of `hex` after a command. Replies show "ID" if they answer it. */
static const char *after(const char *name, const char *arguments, const char *hex)
{
    const char *own = text("reply %u ", wire_encode(M100, *SENT(name, arguments)).id);
    const char *transcript = wire_decode(M100, SENT(name, arguments), bytes_of(hex));
    const char *found = strstr(transcript, own);
    return found ? text("%.*sID %s", (int)(found - transcript), transcript, found + strlen(own))
                 : transcript;
}

static const char *while_scanning(const char *arguments, const char *hex)
{
    wire line;
    wire_open(&line, M100);
    tl_codec_tune(&line.codec, value_of("{scanning=true}"));
    wire_send(&line, *SENT("SinglePolling", arguments));
    wire_receive(&line, bytes_of(hex));
    return wire_close(&line);
}

static void assert_has(const char *whole, const char *part)
{
    if (!strstr(whole, part)) {
        fail_msg("expected \"%s\" in \"%s\"", part, whole);
    }
}

/* By each vector's meaning: its command, and for a module's frame a part of what it decodes to. */
static const char *const meanings[][4] = {
    { "hardware text M100 26dBm V1.0", "GetModuleInfo", "{kind=0}", "text='M100 26dBm V1.0'" },
    { "software V2.3.1", "GetModuleInfo", "{kind=1}", "ID 0 ok {kind=1,text='V2.3.1'}" },
    { "region 1", "GetRegion", "{}", "ID 0 ok {region=1}" },
    { "region 3", "GetRegion", "{}", "ID 0 ok {region=3}" },
    { "26.00 dBm", "GetPower", "{}", "ID 0 ok {power=2600}" },
    { "no tag", POLL, "ID 21 ok" },
    { "write: no answer from a tag", WRITE, "ID 16 failed" },
    { "unknown command", "Sleep", "{}", "ID 23 unsupported" },
    { "tag, -42 dBm", POLL, "seen E28011704000021D35AE4008 antenna=1 rssi=-4200 pc=3400" },
    { "tag, -57 dBm", POLL, "seen E28069150000502D9DF80D65 antenna=1 rssi=-5700 pc=3000" },
    { "tag, -36 dBm", POLL, "seen E2806894000050245895B5EB antenna=1 rssi=-3600 pc=3000" },
    { "tag, -55 dBm", POLL, "seen " EPC " antenna=1 rssi=-5500 pc=3400" },
    { "tag, AA..DD framing", "SinglePolling", "{r200=true}", "seen E28068900000500E88C6A4A7 " },
    { "select mode 2", "SetSelectMode", "{mode=2}" },
    { "65535 rounds", "MultiplePolling", "{count=65535}" },
    { "set 15 dBm", "SetPower", "{power=1500}" },
    { "write 6 words to EPC bank word 2", "WriteData",
      "{bank=1, offset=2, data=<E28011704000021D35AE4008>}" },
    { "read of 8 words", READ,
      "ID 0 ok {tag=#E20042120230601201CEACC7,pc=13312,data=<31281A00013100050C0A2800000006EE>}" },
    { "read of 8 zero words", READ,
      "ID 0 ok {tag=#016105B803480CD00003D19E,pc=12288,data=<00000000000000000000000000000000>}" },
    { "TID of a tag with a 64-bit EPC", READ,
      "ID 0 ok {tag=#1111000000021122,pc=9216,data=<E280110C2000334635A80000>}" },
    { "select by EPC", SELECT },
    { "select accepted", SELECT, "ID 0 ok" },
    { "read 2 user words", READ },
    { "its answer", READ, "ID 0 ok {" TAG ",data=<12345678>}" },
    { "write 2 user words", WRITE },
    { "written", WRITE, "ID 0 ok {" TAG ",status=0}" },
    { "wrong password", WRITE, "ID 22 denied {code=22," TAG "} 'tag " EPC "'" },
    { "write beyond the end", WRITE, "ID 179 range {code=179," TAG "}" },
    { "lock the access password", LOCK },
    { "locked", LOCK, "ID 0 ok {" TAG ",status=0}" },
    { "kill", KILL },
    { "killed", KILL, "ID 0 ok {" TAG ",status=0}" },
    { "stopped", "StopPolling", "{}", "ID 0 ok {status=0,tags={}}" },
};

static void check_vector(const char *sender, const char *hex, const char *meaning)
{
    size_t row = 0;
    while (row < TL_COUNT(meanings) && strcmp(meanings[row][0], meaning) != 0) {
        row++;
    }
    if (row == TL_COUNT(meanings)) {
        fail_msg("no test for \"%s\"", meaning);
        return;
    }
    const char *const *known = meanings[row];
    bool from_host = strcmp(sender, "host") == 0;
    if (from_host) {
        wire_assert_sends(M100, *SENT(known[1], known[2]), bytes_of(hex));
    } else if (strncmp(known[3], "seen", 4) == 0) {
        assert_has(while_scanning(known[2], hex), known[3]);
    } else {
        assert_has(after(known[1], known[2], hex), known[3]);
    }
    tl_inspector inspector;
    tl_inspector_init(&inspector, M100);
    assert_int_equal(tl_inspector_take(&inspector, bytes_of(hex)), strlen(hex) / 2);
    assert_string_equal(hex_of(tl_buffer_bytes(&inspector.copy)), hex);
    assert_int_equal(inspector.kind == TL_FRAME_COMMAND, from_host);
    assert_int_not_equal(inspector.kind, TL_FRAME_DAMAGE);
    tl_inspector_free(&inspector);
}

static void takes_every_outside_frame(void **state)
{
    (void)state;
    const char *folder = getenv("TAGLOOM_VECTORS");
    if (!folder) {
        print_message("TAGLOOM_VECTORS is not set\n");
        skip();
    }
    FILE *file = fopen(text("%s/frames.tsv", folder ? folder : ""), "r");
    assert_non_null(file);
    size_t count = 0;
    for (char line[512]; fgets(line, sizeof line, file);) {
        char sender[16];
        char hex[256];
        char meaning[128];
        if (sscanf(line, "m100 %*s %15s %255s %127[^\n]", sender, hex, meaning) == 3) {
            check_vector(sender, hex, meaning);
            count++;
        }
    }
    fclose(file);
    assert_true(count >= TL_COUNT(meanings));
}

static void sends_both_framings(void **state)
{
    (void)state;
    wire_assert_sends(M100, ((sent_command){ LOCK, 1 }), bytes_of("BB008200070000FFFF020080097E"));
    wire_assert_sends(M100, *SENT("SinglePolling", "{r200=true}"), bytes_of("AA0022000022DD"));
    wire_assert_sends(M100, *SENT("SetHopping", "{on=true}"), bytes_of("BB00AD0001FFAD7E"));
    wire_assert_sends(M100, *SENT("SetHopList", "{channels=<0102>}"),
                      bytes_of("BB00A90003020102B17E"));
    assert_true(wire_encode(M100, *SENT("SetBaud", "{hundreds=192}")).reply_optional);
}

static void a_stop_has_the_notices_since_the_poll(void **state)
{
    (void)state;
    wire line;
    wire_open(&line, M100);
    wire_receive(&line, bytes_of(NOTICE));
    uint32_t poll = wire_send(&line, *SENT("SinglePolling", "{}")).id;
    wire_receive(&line, bytes_of(NO_TAG NOTICE));
    uint32_t stop = wire_send(&line, *SENT("StopPolling", "{}")).id;
    wire_receive(&line, bytes_of(NO_TAG "BB02270011C93400" EPC "3A76F47E" STOPPED));
    assert_string_equal(wire_close(&line),
                        text("reply %u 21 ok {code=21}\nreply %u 0 ok {status=0,tags={%s}}\n%s",
                             poll, stop, "{" TAG ",rssi=-55},{" TAG ",rssi=-55}",
                             repeated("  seen " EPC " antenna=1 rssi=-5500 pc=3400\n", 2)));
}

static void keeps_only_so_many_notices(void **state)
{
    (void)state;
    wire line;
    wire_open(&line, M100);
    wire_receive(&line, bytes_of(repeated(NOTICE, 10001)));
    assert_string_equal(wire_close(&line), "bad a round has more than 10000 reads\n");
}

static void takes_no_other_commands_answer(void **state)
{
    (void)state;
    assert_has(after("SetSelectMode", "{mode=2}", "BB010C0001000E7E"), "ID 0 ok");
    assert_has(after("SetSelectMode", "{mode=2}", "BB0112000100147E"), "ID 0 ok");
    const char *cases[][3] = {
        { SELECT, "BB0112000100147E" },
        { WRITE, NO_TAG },
        { WRITE, "BB01FF0001090A7E" },
        { SELECT, "BB01FF000116177E" },
        { KILL, "BB018200100E3400" EPC "00E27E" },
        { KILL, "BB01FF0001B4B57E" },
        { KILL, "BB0165000100677E" },
        { "GetModuleInfo", "{kind=0}", "BB010300070156322E332E31547E" },
        { "StopPolling", "{r200=true}", STOPPED },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_memory_equal(after(cases[i][0], cases[i][1], cases[i][2]), "reply 0 ", 8);
    }
    assert_has(after(SELECT, "BB010C0001010F7E"), "ID 1 failed");
    assert_has(after(KILL, "BB01FF0001DBDC7E"), "ID 219 weak");
}

static void skips_damage(void **state)
{
    (void)state;
    assert_string_equal(after(POLL, "BB01FF000115177E"), "bad a frame's checksum is wrong\n");
    assert_string_equal(after(POLL, "BB01FF00011516DD"),
                        "bad a frame does not end at its length\n");
    assert_string_equal(after(POLL, "BB01FFFFFF" NO_TAG),
                        "bad bytes that belong to no frame\nID 21 ok {code=21}\n");
    assert_string_equal(after(POLL, "BB01FF00FF" NO_TAG),
                        "bad a frame was cut short\nID 21 ok {code=21}\n");
    assert_string_equal(after(SELECT, "BB02220011C93400" EPC "3A77F07E"),
                        "bad a notice holds no tag with a right CRC\n");
    tl_bytes answer = bytes_of("BB013900130E3400" EPC "12345678B07E");
    wire_survives_damage(M100, SENT("ReadData", "{bank=3, offset=0, words=2}"), answer, answer);
}

static void a_mistake_names_its_field(void **state)
{
    (void)state;
    const char *cases[][3] = {
        { "KillTag", "{}", "password is missing" },
        { "KillTag", "{pasword='0'}", "(did you mean \"password\"?)" },
        { "KillTag", "{password='ABCD'}", "password must have 8 hex digits" },
        { "KillTag", "{password='0000FFFF', tag=''}", "tag must have 2 to 124 hex digits" },
        { "SinglePolling", "{tag='1234'}", "unknown field \"tag\"" },
        { "MultiplePolling", "{count=1, reserved=1}", "unknown field \"reserved\"" },
        { "LockTag", "{payload=1048576}", "payload must be a whole number from 0 to 1048575" },
        { "WriteData", "{bank=3, offset=0, data='abc'}", "data must be whole words" },
        { "WriteData", text("{bank=3, offset=0, data='%s'}", repeated("ab", 33)), "2 to 64 bytes" },
        { "SetSelect", "{sel=1, pointer=32, bits=17, mask='1234'}", "mask must have 6 hex digits" },
        { "SetSelect", "{sel=1, pointer=32, mask='1234'}", "bits is missing" },
        { "SetHopping", "{on=1}", "on must be true or false" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        assert_has(wire_refusal(M100, cases[i][0], cases[i][1]), cases[i][2]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(takes_every_outside_frame),
        cmocka_unit_test(sends_both_framings),
        cmocka_unit_test(a_stop_has_the_notices_since_the_poll),
        cmocka_unit_test(keeps_only_so_many_notices),
        cmocka_unit_test(takes_no_other_commands_answer),
        cmocka_unit_test(skips_damage),
        cmocka_unit_test(a_mistake_names_its_field),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
