/* Every command of the manual, byte for byte. */
#include "simatic/frames.h"

/* clang-format off */
#define TARGET "sourceName='Dock', tagID='" EPC "', "
#define TARGET_XML SOURCE E(tagID, EPC)
#define PASSWORD_XML E(password, "0A1B2C3D")
#define BLACKLIST_XML                                                                              \
    E(editBlacklist, SOURCE E(blackListCmd, "Add") E(tagID, EPC) E(tagID, "E200"))

static const struct {
    const char *name, *arguments, *xml;
    uint32_t timeout_ms;
    bool reply_optional;
} examples[] = {
    { "hostGreetings", "{readerType='SIMATIC_RF680R', supportedVersions={'V2.0', 'V2.1'}}",
      E(hostGreetings, E(readerType, "SIMATIC_RF680R")
                       E(supportedVersions, E(version, "V2.0") E(version, "V2.1"))), 22000, false },
    { "hostGoodbye", "{}", E(hostGoodbye, ""), 7000, false },
    { "heartBeat", "{}", "<heartBeat/>", 7000, false },
    { "setIPConfig",
      "{dHCPEnable=false, gateway='192.0.2.1', subNetMask='255.255.255.0', iPAddress='192.0.2.9'}",
      E(setIPConfig, E(iPAddress, "192.0.2.9") E(subNetMask, "255.255.255.0")
                     E(gateway, "192.0.2.1") E(dHCPEnable, "False")), 7000, true },
    { "getIPConfig", "{}", "<getIPConfig/>", 7000, false },
    { "setConfiguration", "{configData='<config a=\"1\"/>'}",
      E(setConfiguration, E(configData, "<![CDATA[<config a=\"1\"/>]]>")), 22000, false },
    { "getConfiguration", "{}", "<getConfiguration/>", 7000, false },
    { "getConfigVersion", "{}", "<getConfigVersion/>", 7000, false },
    { "getActiveConfiguration", "{}", "<getActiveConfiguration/>", 22000, false },
    { "getLogfile", "{logType='Headline'}", E(getLogfile, E(logType, "Headline")), 22000, false },
    { "resetLogfile", "{logType='Logbook'}", E(resetLogfile, E(logType, "Logbook")), 7000, false },
    { "setParameter", "{name='Power', value='20.25', objType='Antenna', objName='Antenna01'}",
      E(setParameter, E(name, "Power") E(value, "20.25") E(objType, "Antenna")
                      E(objName, "Antenna01")), 22000, false },
    { "getParameter", "{name='RssiDelta', objType='Source', objName='Dock'}",
      E(getParameter, E(name, "RssiDelta") E(objType, "Source") E(objName, "Dock")), 7000, false },
    { "setTime", "{utcTime='" TIME "'}", E(setTime, E(utcTime, TIME)), 7000, false },
    { "getTime", "{}", "<getTime/>", 7000, false },
    { "setIO", "{outValue='0X11'}", E(setIO, E(outValue, "0X11")), 7000, false },
    { "getIO", "{}", "<getIO/>", 7000, false },
    { "resetReader", "{resetType='Defcfg'}", E(resetReader, E(resetType, "Defcfg")), 7000, true },
    { "resetDevice", "{resetType='Reboot'}", E(resetDevice, E(resetType, "Reboot")), 7000, true },
    { "getReaderStatus", "{}", "<getReaderStatus/>", 7000, false },
    /* Mended: the manual prints <getReaderStatus/> here too. */
    { "getDeviceStatus", "{}", "<getDeviceStatus/>", 7000, false },
    { "getCMReaderStatus", "{deviceName='Device02', mode=235}",
      E(getCMReaderStatus, E(deviceName, "Device02") E(mode, "235")), 7000, false },
    { "getAllSources", "{}", "<getAllSources/>", 7000, false },
    { "editBlacklist", "{sourceName='Dock', blackListCmd='Add', tagID={'" EPC "', 'e200'}}",
      BLACKLIST_XML, 7000, false },
    { "getBlacklist", "{sourceName='Dock'}", E(getBlacklist, SOURCE), 7000, false },
    { "triggerSource", "{sourceName='Dock', triggerMode='Start'}",
      E(triggerSource, SOURCE E(triggerMode, "Start")), 7000, false },
    { "readTagIDs", "{sourceName='Dock', duration=1500, unit='Time'}",
      E(readTagIDs, SOURCE E(duration, "1500") E(unit, "Time")), 8500, false },
    { "writeTagID", "{" TARGET "newID='30 05 aa-bb', idLength=32, password='0a1b2c3d'}",
      E(writeTagID, TARGET_XML E(newID, "3005AABB") E(idLength, "32") PASSWORD_XML), 7000, false },
    { "getObservedTagIDs", "{sourceName='Dock', duration=3, unit='Count'}",
      E(getObservedTagIDs, SOURCE E(duration, "3") E(unit, "Count")), 10000, false },
    { "readTagMemory",
      "{" TARGET "password='0A1B2C3D', tagField={{bank=3, startAddress=0, dataLength=4},"
      "{startAddress=4294967295, dataLength=1024}}}",
      E(readTagMemory, TARGET_XML PASSWORD_XML
        E(tagField, E(bank, "3") E(startAddress, "0") E(dataLength, "4"))
        E(tagField, E(startAddress, "4294967295") E(dataLength, "1024"))), 7000, false },
    { "writeTagMemory",
      "{" TARGET "password='0A1B2C3D', tagField={{bank=3, startAddress=2, dataLength=3,"
      "data=<12 34 A3>}, {startAddress=8, data=<00>}}}",
      E(writeTagMemory, TARGET_XML PASSWORD_XML
        E(tagField, E(bank, "3") E(startAddress, "2") E(dataLength, "3") E(data, "1234A3"))
        E(tagField, E(startAddress, "8") E(dataLength, "1") E(data, "00"))), 7000, false },
    { "readTagField",
      "{" TARGET "password='0A1B2C3D', tagField={{fieldName='Lot'}, {fieldName='Line'}}}",
      E(readTagField, TARGET_XML PASSWORD_XML E(tagField, E(fieldName, "Lot"))
                      E(tagField, E(fieldName, "Line"))), 7000, false },
    /* Mended: the manual opens the second tagField with a closing tag. */
    { "writeTagField",
      "{" TARGET "password='0A1B2C3D', tagField={{fieldName='Lot', data='AB'},"
      "{fieldName='Line', data=<07>}}}",
      E(writeTagField, TARGET_XML PASSWORD_XML E(tagField, E(fieldName, "Lot") E(data, "4142"))
                       E(tagField, E(fieldName, "Line") E(data, "07"))), 7000, false },
    { "killTag", "{" TARGET "password='0A1B2C3D'}",
      E(killTag, TARGET_XML PASSWORD_XML), 7000, false },
    { "lockTagBank",
      "{" TARGET "lockAction='1010100000', lockMask='1111110000', password='0A1B2C3D'}",
      E(lockTagBank, TARGET_XML E(lockAction, "1010100000") E(lockMask, "1111110000")
                     PASSWORD_XML), 7000, false },
    { "getTagStatus", "{" TARGET "mode=239}",
      E(getTagStatus, SOURCE E(mode, "239") E(tagID, EPC)), 7000, false },
    { "stopCommand", "{sourceName='Dock'}", SOURCE "<stopCommand/>", 7000, false },
    { "editBlackList", "{sourceName='Dock', blackListCmd='Add', tagID={'" EPC "', 'e200'}}",
      BLACKLIST_XML, 7000, false },
    { "getBlackList", "{sourceName='Dock'}", E(getBlacklist, SOURCE), 7000, false },
    { "Raw", "{command='getNews', fields={z={1, 2.5}, a={on=true, text='</frame>&'}, " TARGET "}}",
      E(getNews, TARGET_XML E(a, E(on, "True") E(text, "&lt;/frame&gt;&amp;"))
                 E(z, "1") E(z, "2.5")), 22000, false },
};

TEST(every_command_is_encoded_as_the_manual_shows)
{
    for (size_t i = 0; i < TL_COUNT(examples); i++) {
        tl_command command =
            wire_encode(SIMATIC, (sent_command){ examples[i].name, examples[i].arguments, 7 });
        assert_string_equal(SIMATIC->command_name(i), examples[i].name);
        assert_string_equal(keep_text(tl_buffer_bytes(&command.bytes)),
                            text_of(COMMAND("%s"), examples[i].xml));
        assert_int_equal(command.id, 7);
        assert_int_equal(command.timeout_ms, examples[i].timeout_ms);
        assert_int_equal(command.reply_optional, examples[i].reply_optional);
    }
    assert_null(SIMATIC->command_name(TL_COUNT(examples)));
}

TEST(omitted_fields_are_left_out_or_take_their_default)
{
    assert_string_equal(encoded("hostGreetings", "{}"),
        COMMAND(E(hostGreetings, E(supportedVersions,
            E(version, "V2.0") E(version, "V2.1") E(version, "V2.2")
            E(version, "V3.0") E(version, "V3.1") E(version, "V3.2")))));
    assert_string_equal(encoded("getLogfile", "{}"), COMMAND(E(getLogfile, E(logType, "Logbook"))));
    assert_string_equal(encoded("resetReader", "{}"), COMMAND(E(resetReader, "")));
    assert_string_equal(encoded("setIPConfig", "{dHCPEnable=true}"),
                        COMMAND(E(setIPConfig, E(dHCPEnable, "True"))));
    assert_string_equal(encoded("writeTagID", "{sourceName='Dock', newID='3005'}"),
                        COMMAND(E(writeTagID, SOURCE E(newID, "3005"))));
    assert_string_equal(
        encoded("editBlacklist", "{sourceName='Dock', blackListCmd='Del_all', tagID={}}"),
        COMMAND(E(editBlacklist, SOURCE E(blackListCmd, "Del_all"))));
}

TEST(a_single_value_stands_for_a_list_of_one)
{
    expect_within(encoded("hostGreetings", "{supportedVersions='V3.0'}"),
                  E(supportedVersions, E(version, "V3.0")));
    expect_within(encoded("editBlacklist", "{sourceName='Dock', blackListCmd='Del', tagID='e2'}"),
                  E(editBlacklist, SOURCE E(blackListCmd, "Del") E(tagID, "E2")));
    expect_within(encoded("readTagField", "{sourceName='Dock', tagField={fieldName='Lot'}}"),
                  E(readTagField, SOURCE E(tagField, E(fieldName, "Lot"))));
}
/* clang-format on */

TEST(a_parameter_may_be_a_number)
{
    static const char *const numbers[][2] = {
        { "33", "33" },   { "20.25", "20.25" }, { "5.0", "5" },           { "0", "0" },
        { "0.1", "0.1" }, { "-6.05", "-6.05" }, { "0.00001", "0.00001" }, { "-0.0000001", "0" },
    };
    for (size_t i = 0; i < TL_COUNT(numbers); i++) {
        expect_within(encoded("setParameter", text_of("{name='Power', value=%s}", numbers[i][0])),
                      text_of(E(value, "%s"), numbers[i][1]));
    }
}

static uint32_t inventory_timeout_ms(const char *fields)
{
    const char *arguments = text_of("{sourceName='Dock', %s}", fields);
    return wire_encode(SIMATIC, (sent_command){ "readTagIDs", arguments, 7 }).timeout_ms;
}

TEST(an_inventory_waits_for_its_duration)
{
    assert_int_equal(inventory_timeout_ms(""), 7000);
    assert_int_equal(inventory_timeout_ms("unit='Count'"), 7000);
    assert_int_equal(inventory_timeout_ms("duration=65535"), 72535);
    assert_int_equal(inventory_timeout_ms("duration=65535, unit='Count'"), 65542000);
}

TEST(the_id_is_the_sequence)
{
    tl_command command = wire_encode(SIMATIC, (sent_command){ "getIO", "{}", UINT32_MAX });
    assert_int_equal(command.id, UINT32_MAX);
    expect_within(keep_text(tl_buffer_bytes(&command.bytes)), E(id, "4294967295"));
}

TEST(text_is_escaped)
{
    expect_within(encoded("getBlacklist", "{sourceName='a<b>&\"\r\n\xC3\xA9'}"),
                  E(sourceName, "a&lt;b&gt;&amp;\"&#13;\n\xC3\xA9"));
    expect_within(encoded("setConfiguration", "{configData='a]]>b\r\n'}"),
                  E(configData, "<![CDATA[a]]]]><![CDATA[>b]]>&#13;<![CDATA[\n]]>"));
}

/* Sends `text` as a command's only field, and decodes that element as if it were a reply's. */
static void expect_round_trip(const char *name, const char *field, const char *text)
{
    const char *sent = encoded(name, text_of("{%s='%s'}", field, text));
    const char *start = strstr(sent, text_of("<%s>", field));
    int size = (int)(strlen(start) - strlen(text_of("</%s></cmd></frame>", name)));
    assert_string_equal(decoded_whole(text_of(RETURNS(getParameter, "%.*s"), size, start)),
                        text_of(OK("{%s='%s'}"), field, text));
}

TEST(any_text_survives_a_round_trip)
{
    static const char *const parts[] = {
        "]", "]]>",   ">",    "<",   "&",        "\r",       "\n",        " ",
        "!", "&amp;", "<!--", "-->", "</frame>", "<frame >", "<![CDATA[", "\xF0\x9F\x93\xA6",
    };
    for (uint64_t seed = 0; seed < 2000; seed++) {
        uint64_t choices = tl_bytes_hash(tl_bytes_of("", 0), seed);
        const char *text = "";
        for (uint64_t count = 1 + seed % 8; count > 0; count--, choices /= TL_COUNT(parts)) {
            text = text_of("%s%s", text, parts[choices % TL_COUNT(parts)]);
        }
        expect_round_trip("setConfiguration", "configData", text);
        expect_round_trip("getBlacklist", "sourceName", text_of("a%sz", text));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_command_is_encoded_as_the_manual_shows),
        cmocka_unit_test(omitted_fields_are_left_out_or_take_their_default),
        cmocka_unit_test(a_single_value_stands_for_a_list_of_one),
        cmocka_unit_test(a_parameter_may_be_a_number),
        cmocka_unit_test(an_inventory_waits_for_its_duration),
        cmocka_unit_test(the_id_is_the_sequence),
        cmocka_unit_test(text_is_escaped),
        cmocka_unit_test(any_text_survives_a_round_trip),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
