/* Every reply of the manual, and the reads that an inventory gives. */
#include "simatic/frames.h"

/* clang-format off */
#define TAG_START E(tagID, EPC) E(tagPC, "3000")
#define TAG_START_FIELDS "tagID=#" EPC ",tagPC=#3000,"
#define RETRIES E(commandRetry, "1") E(airRetry, "2") E(filterDataAvailable, "True")
#define RETRIES_FIELDS ",commandRetry=1,airRetry=2,filterDataAvailable=true"
#define ACCESSED E(success, "True") RADIO RETRIES
#define ACCESSED_FIELDS "success=true," RADIO_FIELDS RETRIES_FIELDS
#define FAILED_TAG E(tag, E(tagID, "E200") E(success, "False"))
#define FAILED_TAG_FIELDS ",{tagID=#E200,success=false}"

TEST(replies_without_values)
{
    static const char *const names[] = {
        "hostGoodbye", "heartBeat", "setIPConfig", "resetLogfile", "setParameter", "setTime",
        "setIO", "resetReader", "resetDevice", "editBlacklist", "triggerSource", "stopCommand",
    };
    for (size_t i = 0; i < TL_COUNT(names); i++) {
        expect(text_of(REPLY("<%s/>"), names[i]), OK("{}"));
    }
}

TEST(replies_about_the_connection)
{
    expect(RETURNS(hostGreetings, E(version, "V2.2") E(configID, "5D01041D")),
           OK("{version='V2.2',configID='5D01041D'}"));

#define IP_CONFIG                                                                                  \
    E(iPAddress, "192.0.2.9") E(subNetMask, "255.255.255.0") E(gateway, "192.0.2.1")               \
    E(dHCPEnable, "False")
    const char *transcript = OK("{iPAddress='192.0.2.9',subNetMask='255.255.255.0',"
                                "gateway='192.0.2.1',dHCPEnable=false}");
    /* Mended: the manual closes this with </getIPConfig/>. */
    expect(REPLY(E(getIPConfig, IP_CONFIG)), transcript);
    expect(RETURNS(getIPConfig, IP_CONFIG), transcript);
}

TEST(replies_about_settings)
{
#define CONFIG E(configID, "1234") E(configData, "<![CDATA[<config>\n</config>]]>")
#define CONFIG_FIELDS "{configID='1234',configData='<config>\n</config>'}"
    expect(RETURNS(setConfiguration, E(configID, "1234")), OK("{configID='1234'}"));
    expect(RETURNS(getConfiguration, CONFIG), OK(CONFIG_FIELDS));
    expect(RETURNS(getConfigVersion, E(configID, "1234")), OK("{configID='1234'}"));
    expect(RETURNS(getActiveConfiguration, CONFIG), OK(CONFIG_FIELDS));
    expect(RETURNS(getLogfile, E(logData, "<![CDATA[Date_Time;Type;Entry\r\n]]>")),
           OK("{logData='Date_Time;Type;Entry\r\n'}"));
    expect(RETURNS(getParameter, E(value, "20.00")), OK("{value='20.00'}"));
    expect(RETURNS(getTime, E(utcTime, TIME)), OK("{utcTime='" TIME "'}"));
    expect(RETURNS(getIO, E(inValue, "0010") E(outValue, "0001")),
           OK("{inValue='0010',outValue='0001'}"));
    expect(RETURNS(getIO, E(inValue, "") E(outValue, "")), OK("{inValue='',outValue=''}"));
}

TEST(replies_about_the_device)
{
#define STATUS(hardware, versions)                                                                 \
    E(readerType, "SIMATIC_RF680R") E(mLFB, "6GT2811-6AA10-0AA0") E(hardware, "1")                 \
    E(fWVersion, "V3.0") E(serialNumber, "0042") E(versions, E(version, "1.0") E(version, "2"))
    const char *transcript =
        OK("{readerType='SIMATIC_RF680R',mLFB='6GT2811-6AA10-0AA0',hWVersion='1',"
           "fWVersion='V3.0',serialNumber='0042',subVersions={'1.0','2'}}");
    expect(RETURNS(getReaderStatus, STATUS(hwVersion, subVersions)), transcript);
    /* Mended: the manual has getReaderStatus here, and closes subVersions as subVersion. */
    expect(RETURNS(getDeviceStatus, STATUS(hWVersion, subVersions)), transcript);
    expect(RETURNS(getDeviceStatus, STATUS(hWVersion, subVersion)), transcript);

    expect(RETURNS(getCMReaderStatus,
                   E(cmReaderStatus, E(cmReaderStatusData, "01FF") E(deviceName, "Device01")
                                     E(values, E(value, "7")))),
           OK("{cmReaderStatus={{cmReaderStatusData=<01FF>,deviceName='Device01',values={'7'}}}}"));
    expect(RETURNS(getAllSources, SOURCE E(sourceName, "Gate")),
           OK("{sourceName={'Dock','Gate'}}"));
    expect(RETURNS(getBlacklist, E(tagID, EPC) E(tagID, "e200")), OK("{tagID={#" EPC ",#E200}}"));
}

TEST(replies_to_inventories)
{
#define INVENTORY                                                                                  \
    E(tag, TAG_START SOURCE RADIO E(inventoried, "12") E(filterDataAvailable, "False"))            \
    E(tag, E(tagID, "E200"))
    const char *transcript =
        OK("{tag={{" TAG_START_FIELDS "sourceName='Dock'," RADIO_FIELDS
           ",inventoried=12,filterDataAvailable=false},{tagID=#E200}}}")
        "  seen " EPC " point=Dock antenna=2 signal=187 pc=3000\n"
        "  seen E200\n";
    expect(RETURNS(readTagIDs, INVENTORY), transcript);
    /* Mended: the manual opens the second tag with a closing tag. */
    expect(RETURNS(getObservedTagIDs, INVENTORY), transcript);
}

TEST(replies_to_tag_access_give_no_reads)
{
    /* Mended: the manual closes this with </writeTagIDs>. */
    expect(RETURNS(writeTagID, E(tag, TAG_START RADIO RETRIES)),
           OK("{tag={{" TAG_START_FIELDS RADIO_FIELDS RETRIES_FIELDS "}}}"));
    expect(RETURNS(readTagMemory,
                   E(tag, TAG_START SOURCE ACCESSED
                          E(tagField, E(bank, "3") E(startAddress, "0") E(dataLength, "3")
                                      E(data, "1234A3"))
                          E(tagField, E(data, ""))) FAILED_TAG),
           OK("{tag={{" TAG_START_FIELDS "sourceName='Dock'," ACCESSED_FIELDS
              ",tagField={{bank=3,startAddress=0,dataLength=3,data=<1234A3>},{data=<>}}}"
              FAILED_TAG_FIELDS "}}"));
    expect(RETURNS(writeTagMemory, E(tag, TAG_START SOURCE ACCESSED) FAILED_TAG),
           OK("{tag={{" TAG_START_FIELDS "sourceName='Dock'," ACCESSED_FIELDS "}"
              FAILED_TAG_FIELDS "}}"));
    expect(RETURNS(readTagField,
                   E(tag, TAG_START ACCESSED E(tagField, E(data, "1234A3"))) FAILED_TAG),
           OK("{tag={{" TAG_START_FIELDS ACCESSED_FIELDS ",tagField={{data=<1234A3>}}}"
              FAILED_TAG_FIELDS "}}"));

    const char *transcript =
        OK("{tag={{" TAG_START_FIELDS ACCESSED_FIELDS "}" FAILED_TAG_FIELDS "}}");
    expect(RETURNS(writeTagField, E(tag, TAG_START ACCESSED) FAILED_TAG), transcript);
    expect(RETURNS(killTag, E(tag, TAG_START ACCESSED) FAILED_TAG), transcript);
    expect(RETURNS(lockTagBank, E(tag, TAG_START ACCESSED) FAILED_TAG), transcript);
    expect(RETURNS(getTagStatus, E(tagStatusData, "0102") E(tagID, "E200")
                                 E(values, E(value, "a") E(value, "1"))),
           OK("{tagStatusData=<0102>,tagID=#E200,values={'a','1'}}"));
}

TEST(a_list_is_a_list_with_one_item_or_none)
{
    expect(RETURNS(getAllSources, SOURCE), OK("{sourceName={'Dock'}}"));
    expect(RETURNS(getBlacklist, E(tagID, "E200")), OK("{tagID={#E200}}"));
    expect(RETURNS(getAllSources, ""), OK("{sourceName={}}"));
    expect(RETURNS(getBlacklist, ""), OK("{tagID={}}"));
    expect(RETURNS(getCMReaderStatus, ""), OK("{cmReaderStatus={}}"));
    expect(RETURNS(killTag, ""), OK("{tag={}}"));
    expect(REPLY("<readTagIDs/>"), OK("{tag={}}"));
    expect(RETURNS(getTagStatus, "<values/>"), OK("{values={}}"));

    const sent_command sent[] = { { "readTagIDs", "{sourceName='Dock'}", 7 }, { 0 } };
    assert_string_equal(wire_decode(SIMATIC, sent, tl_bytes_of_text(REPLY(""))), OK("{tag={}}"));
}

TEST(children_come_in_any_order_and_unknown_ones_are_kept)
{
    expect(E(frame, E(reply, E(note, "x") E(getIO, E(returnValue, E(inValue, "1")))
                             E(resultCode, "0") E(id, "7"))),
           OK("{inValue='1'}"));
    expect(RETURNS(getTime, E(a, "1") E(b, E(c, "2")) E(a, E(d, "")) E(a, "3")),
           OK("{a={'1',{d=''},'3'},b={c='2'}}"));
    expect(RETURNS(newCommand, E(tag, "") E(io, "") E(tag, E(phase, "90.5"))),
           OK("{tag={{},{phase=90.5}},io={{}}}"));
    expect(RETURNS(getParameter, "20"), OK("{returnValue='20'}"));
}

TEST(a_value_that_does_not_fit_its_type_changes_its_name)
{
    expect(RETURNS(getTagStatus, E(data, "123") E(success, "Maybe") E(rSSI, "1.5") E(bank, "")
                                 E(power, "1.2.3") E(tagID, E(a, "1")) E(tag, "x")
                                 E(channel, "99999999999999999999")),
           OK("{data_raw='123',success_raw='Maybe',rSSI_raw='1.5',bank_raw='',power_raw='1.2.3',"
              "tagID_raw={a='1'},tag_raw='x',channel_raw='99999999999999999999'}"));
    expect(RETURNS(getTagStatus, E(success, "true") E(power, "-5") E(rSSI, "+010")
                                 E(data, "a1 B2")),
           OK("{success=true,power=-5,rSSI=10,data=<A1B2>}"));
}

TEST(a_reply_needs_an_id_and_a_result)
{
    static const char *const contents[] = {
        E(resultCode, "0"),
        E(id, "7"),
        E(id, "seven") E(resultCode, "0"),
        E(id, "-1") E(resultCode, "0"),
        E(id, "4294967296") E(resultCode, "0"),
        E(id, "7") E(id, "8") E(resultCode, "0"),
        E(id, "7") E(resultCode, ""),
        E(id, "7") E(resultCode, "0x"),
        E(id, "7") E(resultCode, "2147483648"),
    };
    for (size_t i = 0; i < TL_COUNT(contents); i++) {
        expect(text_of(E(frame, E(reply, "%s<heartBeat/>")), contents[i]),
               "bad a reply has no valid id or resultCode\n");
    }
    expect(E(frame, E(reply, E(id, "4294967295") E(resultCode, "0x00"))),
           "reply 4294967295 0 ok {}\n");
}

static const char *inventory_reply(int id, const char *tags)
{
    return text_of(E(frame, E(reply, E(id, "%d") E(resultCode, "0")
                                     E(readTagIDs, E(returnValue, "%s")))), id, tags);
}

#define ONE_TAG E(tag, E(tagID, "E2"))

TEST(reads_are_at_the_point_that_was_asked)
{
    const sent_command sent[] = {
        { "readTagIDs", "{sourceName='<A&B>\r&lt;'}", 1 },
        { "stopCommand", "{sourceName='Other'}", 2 },
        { "getObservedTagIDs", "{sourceName='Replaced'}", 3 },
        { "getObservedTagIDs", "{sourceName='Gate'}", 3 },
        { 0 },
    };
    const char *input = text_of("%s%s%s",
                                inventory_reply(3, ONE_TAG E(tag, E(tagID, "E3") SOURCE)),
                                inventory_reply(1, ONE_TAG), inventory_reply(3, ONE_TAG));
    assert_string_equal(wire_decode(SIMATIC, sent, tl_bytes_of_text(input)),
                        "reply 3 0 ok {tag={{tagID=#E2},{tagID=#E3,sourceName='Dock'}}}\n"
                        "  seen E2 point=Gate\n"
                        "  seen E3 point=Dock\n"
                        "reply 1 0 ok {tag={{tagID=#E2}}}\n"
                        "  seen E2 point=<A&B>\r&lt;\n"
                        "reply 3 0 ok {tag={{tagID=#E2}}}\n"
                        "  seen E2\n");
}

TEST(a_bad_tag_does_not_spoil_an_inventory)
{
    expect(RETURNS(readTagIDs, E(tag, E(tagID, "XY")) ONE_TAG),
           "bad a tag's id is missing or not hex\n"
           OK("{tag={{tagID_raw='XY'},{tagID=#E2}}}") "  seen E2\n");
}
/* clang-format on */

TEST(unanswered_requests_make_way_for_new_ones)
{
    wire line;
    wire_open(&line, SIMATIC);
    for (uint32_t id = 1; id <= SIMATIC->max_in_flight + 1; id++) {
        wire_send(&line, (sent_command){ "readTagIDs", text_of("{sourceName='P%u'}", id), id });
    }
    wire_receive(&line, tl_bytes_of_text(inventory_reply(1, ONE_TAG)));
    wire_receive(&line, tl_bytes_of_text(inventory_reply(2, ONE_TAG)));
    wire_receive(&line, tl_bytes_of_text(inventory_reply(17, ONE_TAG)));
    assert_string_equal(wire_close(&line),
                        "reply 1 0 ok {tag={{tagID=#E2}}}\n  seen E2\n"
                        "reply 2 0 ok {tag={{tagID=#E2}}}\n  seen E2 point=P2\n"
                        "reply 17 0 ok {tag={{tagID=#E2}}}\n  seen E2 point=P17\n");
}

static void send_next_inventory(tl_sink *sink, const tl_reply *reply)
{
    wire *line = TL_CONTAINER(sink, wire, sink);
    wire_send(line, (sent_command){ "readTagIDs", "{sourceName='Next'}", reply->id + 1 });
    sink->read(sink, &reply->reads[0]);
}

TEST(a_sink_may_send_while_it_holds_a_reply)
{
    wire line;
    wire_open(&line, SIMATIC);
    line.sink.reply = send_next_inventory;
    wire_send(&line, (sent_command){ "readTagIDs", "{sourceName='First'}", 1 });
    wire_receive(&line, tl_bytes_of_text(inventory_reply(1, ONE_TAG)));
    wire_receive(&line, tl_bytes_of_text(inventory_reply(2, ONE_TAG)));
    assert_string_equal(wire_close(&line), "seen E2 point=First\nseen E2 point=Next\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(replies_without_values),
        cmocka_unit_test(replies_about_the_connection),
        cmocka_unit_test(replies_about_settings),
        cmocka_unit_test(replies_about_the_device),
        cmocka_unit_test(replies_to_inventories),
        cmocka_unit_test(replies_to_tag_access_give_no_reads),
        cmocka_unit_test(a_list_is_a_list_with_one_item_or_none),
        cmocka_unit_test(children_come_in_any_order_and_unknown_ones_are_kept),
        cmocka_unit_test(a_value_that_does_not_fit_its_type_changes_its_name),
        cmocka_unit_test(a_reply_needs_an_id_and_a_result),
        cmocka_unit_test(reads_are_at_the_point_that_was_asked),
        cmocka_unit_test(a_bad_tag_does_not_spoil_an_inventory),
        cmocka_unit_test(unanswered_requests_make_way_for_new_ones),
        cmocka_unit_test(a_sink_may_send_while_it_holds_a_reply),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
