/* Arguments that never reach the reader, and those at the edge that do. */
#include "simatic/frames.h"

#define DOCK "sourceName='Dock', "

static void refused(const char *name, const char *fields, const char *message)
{
    assert_string_equal(wire_refusal(SIMATIC, name, text_of("{%s}", fields)), message);
}

static void accepted(const char *name, const char *fields)
{
    expect_within(encoded(name, text_of("{%s}", fields)), name);
}

TEST(raw_lets_nothing_out_of_its_element_or_past_the_guards)
{
    const char *rule = "a name must start with a letter, and have up to 64 letters, digits and _";
    refused("Raw", "command='a/><killTag'", rule);
    refused("Raw", "command=<61 00 62>", rule);
    refused("Raw", "command='_a'", rule);
    refused("Raw", text_of("command='a', fields={%s=1}", repeated("b", 65)), rule);
    refused("Raw", "command='a', fields={b={frame=1}}",
            "the name frame belongs to the frame itself");
    refused("Raw", "command='Raw'", "Raw is no command of the reader's");
    refused("Raw", "command='KillTag'", "KillTag must be spelt killTag");
    refused("Raw", "command='a', fields={tagid='E2'}", "tagid must be spelt tagID");
    refused("Raw", "command='a', fields={killTag={}}",
            "killTag is a command, and cannot be a field");
    refused("Raw", "command='a', fields={b={{1}}}", "b must not be a list of lists");
    refused("Raw", "command='a', fields={1}", "fields must be a table of named fields");
    refused("Raw", "command='stopCommand', fields={" DOCK "other=1}", "unknown field \"other\"");
    expect_within(encoded("Raw", "{command='heartBeat', fields={now=true}}"),
                  E(heartBeat, E(now, "True")));
}

TEST(an_unknown_name_gets_the_nearest)
{
    refused("readTagIds", "", "unknown command \"readTagIds\" (did you mean \"readTagIDs\"?)");
    refused("killTag", DOCK "tagId='E2', password='00000001'",
            "unknown field \"tagId\" (did you mean \"tagID\"?)");
    refused("readTagField", DOCK "tagField={{fieldname='Lot'}}",
            "unknown field \"fieldname\" (did you mean \"fieldName\"?)");
    refused("heartBeat", "now=true", "unknown field \"now\"");
}

TEST(a_missing_field_is_named)
{
    refused("readTagIDs", "", "sourceName is missing");
    refused("stopCommand", "", "sourceName is missing");
    refused("killTag", DOCK "tagID='E2'", "password is missing");
    refused("readTagMemory", DOCK, "tagField is missing");
    refused("readTagMemory", DOCK "tagField={{startAddress=0, dataLength=2}, {startAddress=0}}",
            "tagField[2].dataLength is missing");
    refused("writeTagMemory", DOCK "tagField={startAddress=0, dataLength=2}",
            "tagField.data is missing");
}

TEST(an_empty_tag_id_is_refused_by_every_command)
{
    static const char *const commands[][2] = {
        { "editBlacklist", "blackListCmd='Add'" },
        { "writeTagID", "newID='3005'" },
        { "readTagMemory", "tagField={startAddress=0, dataLength=2}" },
        { "writeTagMemory", "tagField={startAddress=0, data='ab'}" },
        { "readTagField", "tagField={fieldName='Lot'}" },
        { "writeTagField", "tagField={fieldName='Lot', data='ab'}" },
        { "killTag", "password='00000001'" },
        { "lockTagBank", "lockAction='0000000010', lockMask='0000000011', password='00000001'" },
        { "getTagStatus", "" },
    };
    for (size_t i = 0; i < TL_COUNT(commands); i++) {
        const char *name = commands[i][0];
        const char *others = text_of(DOCK "%s", commands[i][1]);
        const char *message = "tagID must have 2 to 128 hex digits, not 0";
        refused(name, text_of("tagID='', %s", others), message);
        refused(name, text_of("tagID=' - ', %s", others), message);
        accepted(name, others);
    }
    refused("editBlacklist", DOCK "blackListCmd='Add', tagID={'E2', ''}",
            "tagID[2] must have 2 to 128 hex digits, not 0");
    refused("killTag", DOCK "tagID={}, password='00000001'",
            "tagID must be a string of hex digits, two per byte");
}

TEST(ids_and_passwords_are_hex_of_the_right_size)
{
    accepted("getTagStatus", text_of(DOCK "tagID='%s'", repeated("AB", 64)));
    refused("getTagStatus", text_of(DOCK "tagID='%s'", repeated("AB", 65)),
            "tagID must have 2 to 128 hex digits, not 130");
    refused("killTag", DOCK "password='123456'", "password must have 8 hex digits, not 6");
    refused("killTag", DOCK "password='secret12'",
            "password must be a string of hex digits, two per byte");
    accepted("writeTagID", text_of(DOCK "idLength=496, newID='%s'", repeated("AB", 62)));
    refused("writeTagID", text_of(DOCK "newID='%s'", repeated("AB", 64)),
            "newID must have 4 to 124 hex digits, not 128");
    refused("writeTagID", DOCK "newID='300500'",
            "newID must be whole 16-bit words, four hex digits each");
    refused("writeTagID", DOCK "newID='3005', idLength=96",
            "idLength is 96, but newID has 16 bits");
    refused("writeTagID", DOCK "newID='3005', idLength=2",
            "idLength must be a whole number from 16 to 496");
}

TEST(data_is_bytes_and_must_match_its_length)
{
    refused("writeTagMemory", DOCK "tagField={{startAddress=0, dataLength=3, data='1234A3'}}",
            "tagField[1].dataLength is 3, but data has 6 bytes (data is raw bytes, not hex)");
    refused("writeTagMemory", DOCK "tagField={startAddress=0, dataLength=0, data='a'}",
            "tagField.dataLength must be a whole number from 1 to 1024");
    refused("writeTagMemory", DOCK "tagField={startAddress=0, data=''}",
            "tagField.data must have 1 to 1024 bytes, not 0");
    refused("writeTagMemory", DOCK "tagField={startAddress=0, data=12}",
            "tagField.data must be a string");
    accepted("writeTagMemory",
             text_of(DOCK "tagField={startAddress=0, data='%s'}", repeated("a", 1024)));
    refused("writeTagMemory",
            text_of(DOCK "tagField={startAddress=0, data='%s'}", repeated("a", 1025)),
            "tagField.data must have 1 to 1024 bytes, not 1025");
}

TEST(lock_bits_and_outputs_take_only_their_digits)
{
    static const char *const actions[] = {
        "'2A0'",        "'101010000'", "'10101000000'",
        "'101010000X'", "1010100000",  "<31313131313131313100>"
    };
    for (size_t i = 0; i < TL_COUNT(actions); i++) {
        refused("lockTagBank", text_of(DOCK "lockAction=%s", actions[i]),
                "lockAction must be a string of exactly 10 characters, each 0 or 1");
    }
    refused("lockTagBank", DOCK "lockAction='1010100000', lockMask='3F0'",
            "lockMask must be a string of exactly 10 characters, each 0 or 1");

    const char *message = "outValue must be a string of 1 to 32 characters, each 0, 1 or X";
    refused("setIO", "outValue=''", message);
    refused("setIO", "outValue='0x11'", message);
    refused("setIO", text_of("outValue='%s'", repeated("X", 33)), message);
    accepted("setIO", text_of("outValue='%s'", repeated("X", 32)));
}

TEST(numbers_and_fixed_values_keep_to_the_manual)
{
    refused("readTagIDs", DOCK "duration=65536", "duration must be a whole number from 0 to 65535");
    refused("readTagIDs", DOCK "unit='time'", "unit must be Time or Count");
    refused("readTagMemory", DOCK "tagField={bank=4}",
            "tagField.bank must be a whole number from 0 to 3");
    refused("readTagMemory", DOCK "tagField={startAddress=4294967296}",
            "tagField.startAddress must be a whole number from 0 to 4294967295");
    refused("readTagMemory", DOCK "tagField={startAddress=0, dataLength=1025}",
            "tagField.dataLength must be a whole number from 1 to 1024");
    refused("resetDevice", "resetType='Defcfg'", "resetType must be Reset2Factory or Reboot");
    refused("resetLogfile", "logType=1", "logType must be Diagnosis, Logbook or ServiceLog");
    refused("getCMReaderStatus", "mode=234", "mode must be 1, 6 or 235 to 255");
    refused("getTagStatus", DOCK "mode='1'", "mode must be 1 to 3 or 239");
    refused("setIPConfig", "dHCPEnable='True'", "dHCPEnable must be true or false");

    const char *message = "value must be a string, or a number from -1e9 to 1e9";
    refused("setParameter", "name='Power', value=true", message);
    refused("setParameter", "name='Power', value=1000000001", message);
    refused("setParameter", "name='Power', value=-1.0e999", message);
}

TEST(addresses_and_times_are_checked)
{
    static const char *const addresses[] = {
        "'1.0.0.0'",      "'255.255.255.255'",  "'192.0.2'",          "'192.0.2.256'",
        "'dock.example'", "<312E312E312E3100>", "'192.168.100.1000'", "7",
    };
    for (size_t i = 0; i < TL_COUNT(addresses); i++) {
        refused("setIPConfig", text_of("gateway=%s", addresses[i]),
                "gateway must be an address from 1.0.0.1 to 255.255.255.254");
    }
    accepted("setIPConfig", "iPAddress='1.0.0.1', gateway='255.255.255.254'");

    static const char *const times[] = {
        "1999-12-31T23:59:59.999+00:00", "2038-01-19T00:00:00.000+00:00",
        "2018-13-24T18:34:56.929+00:00", "2018-12-24T24:34:56.929+00:00",
        "2018-12-24 18:34:56.929+00:00", "2018-12-24T18:34:56Z",
    };
    for (size_t i = 0; i < TL_COUNT(times); i++) {
        refused("setTime", text_of("utcTime='%s'", times[i]),
                "utcTime must be a time like " TIME ", from 2000-01-01 to 2038-01-18");
    }
    accepted("setTime", "utcTime='2000-01-01T00:00:00.000-05:00'");
    accepted("setTime", "utcTime='2038-01-18T23:59:59.999+00:00'");
}

TEST(text_must_be_something_that_xml_can_carry)
{
    static const char *const illegal[] = { "00", "1F", "E9", "C080", "EDA080", "EFBFBE", "EFBFBF" };
    for (size_t i = 0; i < TL_COUNT(illegal); i++) {
        refused("getBlacklist", text_of("sourceName=<41 %s>", illegal[i]),
                "sourceName must be UTF-8 text that XML can carry, which byte 2 is not");
        refused("setConfiguration", text_of("configData=<%s>", illegal[i]),
                "configData must be UTF-8 text that XML can carry, which byte 1 is not");
    }
    refused("getBlacklist", "sourceName=1", "sourceName must be a string");
    accepted("getBlacklist", text_of("sourceName='%s'", repeated("a", 128)));
    refused("getBlacklist", text_of("sourceName='%s'", repeated("a", 129)),
            "sourceName must have 1 to 128 bytes, not 129");
}

TEST(lists_and_frames_are_bounded)
{
    const char *field = "{fieldName='Lot'},";
    accepted("readTagField", text_of(DOCK "tagField={%s}", repeated(field, 64)));
    refused("readTagField", text_of(DOCK "tagField={%s}", repeated(field, 65)),
            "tagField must have 1 to 64 items, not 65");
    refused("readTagField", DOCK "tagField={'Lot'}", "tagField[1] must be a table of named fields");
    refused("hostGreetings", "supportedVersions={}",
            "supportedVersions must have 1 to 32 items, not 0");
    refused("editBlacklist",
            text_of(DOCK "blackListCmd='Add', tagID={%s}", repeated("'E2',", 10001)),
            "tagID must have 0 to 10000 items, not 10001");

    const char *filling = repeated("12345678", TL_MAX_FRAME_BYTES / 8);
    size_t markup = strlen(COMMAND(E(setConfiguration, E(configData, "<![CDATA[]]>"))));
    refused("setConfiguration", text_of("configData='%s'", filling + markup - 1),
            "setConfiguration would take 33554433 bytes, and a frame holds 33554432");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(raw_lets_nothing_out_of_its_element_or_past_the_guards),
        cmocka_unit_test(an_unknown_name_gets_the_nearest),
        cmocka_unit_test(a_missing_field_is_named),
        cmocka_unit_test(an_empty_tag_id_is_refused_by_every_command),
        cmocka_unit_test(ids_and_passwords_are_hex_of_the_right_size),
        cmocka_unit_test(data_is_bytes_and_must_match_its_length),
        cmocka_unit_test(lock_bits_and_outputs_take_only_their_digits),
        cmocka_unit_test(numbers_and_fixed_values_keep_to_the_manual),
        cmocka_unit_test(addresses_and_times_are_checked),
        cmocka_unit_test(text_must_be_something_that_xml_can_carry),
        cmocka_unit_test(lists_and_frames_are_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
