/* Every report and alarm of the manual, with its acknowledgement and its reads. */
#include "simatic/frames.h"

/* clang-format off */
#define TAG_EVENT(content) REPORT(E(ter, E(source, SOURCE E(tag, content))))
#define MEMORY(number, address, hex)                                                               \
    E(tagField, E(bank, number) E(startAddress, address) E(data, hex))

TEST(tag_event_report)
{
    expect(REPORT(E(ter,
               E(source, SOURCE
                   E(tag, E(tagID, EPC) SOURCE E(tagPC, "3000") E(event, "Observed") RADIO
                          E(rSSIMin, "90") E(rSSIMax, "201") E(inventoried, "5")
                          E(filterDataAvailable, "True")
                          E(tagField, E(fieldName, "Lot") E(bank, "3") E(startAddress, "0")
                                      E(dataLength, "3") E(data, "1234A3"))
                          MEMORY("2", "0", "E2801160"))
                   E(tag, E(tagID, EPC) E(event, "Lost")))
               E(source, E(tag, E(tagID, "E200")) E(sourceName, "Gate")))),
           DELIVERY(ter,
               "observed " EPC " point=Dock antenna=2 signal=187 pc=3000 tid=E2801160 data=1234A3\n"
               "lost " EPC " point=Dock\n"
               "seen E200 point=Gate\n"
               "notice* tagEventReport {source={{sourceName='Dock',tag={{tagID=#" EPC
               ",sourceName='Dock',tagPC=#3000,event='Observed'," RADIO_FIELDS
               ",rSSIMin=90,rSSIMax=201,inventoried=5,filterDataAvailable=true,tagField={"
               "{fieldName='Lot',bank=3,startAddress=0,dataLength=3,data=<1234A3>},"
               "{bank=2,startAddress=0,data=<E2801160>}}},{tagID=#" EPC ",event='Lost'}}},"
               "{tag={{tagID=#E200}},sourceName='Gate'}}}\n"));
}

TEST(rssi_event_report)
{
    expect(REPORT(E(rssier, E(tag, E(tagID, EPC) SOURCE E(tagPC, "3000") RADIO)
                            E(tag, E(tagID, "E200")))),
           DELIVERY(rssier,
               "glimpsed " EPC " point=Dock antenna=2 signal=187 pc=3000\n"
               "glimpsed E200\n"
               "notice* rssiEventReport {tag={{tagID=#" EPC ",sourceName='Dock',tagPC=#3000,"
               RADIO_FIELDS "},{tagID=#E200}}}\n"));
}

TEST(io_event_report)
{
    expect(REPORT(E(ioer, E(io, E(ioName, "Inport00") E(ioEvent, "High") E(utcTime, TIME))
                          E(io, E(ioName, "Output01") E(ioEvent, "Low"))
                          E(io, E(ioName, "Outport02")))),
           DELIVERY(ioer,
               "notice ioEventReport {io={{ioName='Inport00',ioEvent='High',utcTime='" TIME "'},"
               "{ioName='Output01',ioEvent='Low'},{ioName='Output02'}}}\n"));
}

TEST(log_event_report)
{
    expect(REPORT(E(ler, E(log, E(logEntry, "COMMON;a &lt; b") E(utcTime, TIME)))),
           DELIVERY(ler, "notice logEventReport {log={{logEntry='COMMON;a < b',utcTime='" TIME
                         "'}}}\n"));
}

/* Mended: the manual acknowledges this with <ler/>. */
TEST(presence_event_report)
{
    expect(REPORT(E(per, E(presence, SOURCE E(noOfTags, "2") E(utcTime, TIME)))),
           DELIVERY(per, "notice presenceEventReport {presence={{sourceName='Dock',noOfTags=2,"
                         "utcTime='" TIME "'}}}\n"));
}

/* Mended: the manual acknowledges this with <tder/>. */
TEST(last_access_event_report)
{
    expect(REPORT(E(laer, E(client, E(clientName, "PNIO") E(command, "PHYSICAL_READ")
               E(tag, E(tagID, EPC) SOURCE E(tagPC, "3000") RADIO E(rwData, "07")
                      E(tagField, E(bank, "3") E(startAddress, "4") E(dataLength, "1")
                                  E(data, "07")))))),
           DELIVERY(laer,
               "notice lastAccessEventReport {client={{clientName='PNIO',command='PHYSICAL_READ',"
               "tag={{tagID=#" EPC ",sourceName='Dock',tagPC=#3000," RADIO_FIELDS ",rwData=<07>,"
               "tagField={{bank=3,startAddress=4,dataLength=1,data=<07>}}}}}}}\n"));
}

TEST(alarms)
{
    expect(ALARM(E(utcTime, TIME) E(errorNumber, "5394") E(errorText, "Denied") SOURCE
                 E(commandName, "killTag") E(clientName, "XML1") E(eventType, "Coming")
                 E(paramXY, "3")),
           DELIVERY(error,
               "notice alarm {utcTime='" TIME "',errorNumber=5394,errorText='Denied',"
               "sourceName='Dock',commandName='killTag',clientName='XML1',eventType='Coming',"
               "paramXY='3',name='ERROR_WRONG_PASSWORD',"
               "meaning='the tag refused the password'}\n"));
    expect(ALARM(E(errorNumber, "1") E(errotText, "New") E(deviceName, "Device01")),
           DELIVERY(error, "notice alarm {errorNumber=1,errorText='New',deviceName='Device01'}\n"));
    expect(ALARM(E(errorNumber, "5394") E(name, "Own")),
           DELIVERY(error, "notice alarm {errorNumber=5394,name='Own',"
                           "meaning='the tag refused the password'}\n"));
    expect(ALARM(""), DELIVERY(error, "notice alarm {}\n"));
}

TEST(unknown_and_empty_reports_are_acknowledged)
{
    expect(REPORT(E(note, "x") E(xer, E(tag, E(tagID, "E2")))),
           DELIVERY(xer, "notice xer {tag={{tagID=#E2}}}\n"));
    expect(REPORT("<xer/>"), DELIVERY(xer, "notice xer {}\n"));
    expect(REPORT(E(xer, "text")), DELIVERY(xer, "notice xer {xer='text'}\n"));
    expect(REPORT("<ter/>"), DELIVERY(ter, "notice* tagEventReport {source={}}\n"));
    expect(REPORT(E(ter, E(source, SOURCE))),
           DELIVERY(ter, "notice* tagEventReport {source={{sourceName='Dock'}}}\n"));
}

TEST(a_report_that_cannot_be_passed_on_is_not_acknowledged)
{
    expect(E(frame, E(report, "<ter/>")), "bad a report or alarm has no valid id\n");
    expect(E(frame, E(alarm, "<error/>")), "bad a report or alarm has no valid id\n");
    expect(REPORT(""), "bad a report has no content\n");
    expect(REPORT("<ter/><ter/>"), "bad a report has its content twice\n");
}

TEST(a_repeat_gives_nothing_but_new_content_does)
{
    assert_string_equal(decoded(REPORT("<a/>") "\n" REPORT("<a/>") REPORT("<b/>")),
                        DELIVERY(a, "notice a {}\n") "repeat 7\n" DELIVERY(b, "notice b {}\n"));
    expect_within(decoded(TAG_EVENT(E(tagID, "E2")) TAG_EVENT(E(tagID, "E2")) BEAT),
                  "end\nrepeat 7\n" BEAT_OK);
}

static void expect_read(const char *children, const char *kind, const char *details)
{
    expect_within(decoded(text_of(TAG_EVENT(E(tagID, "E2") "%s"), children)),
                  text_of("\n%s E2 point=Dock%s\nnotice", kind, details));
}

TEST(only_observed_and_lost_decide_presence)
{
    expect_read(E(event, "New"), "glimpsed", "");
    expect_read(E(event, "Glimpsed"), "glimpsed", "");
    expect_read(E(event, "Glimpsd"), "glimpsed", "");
    expect_read(E(event, "Hovering"), "glimpsed", "");
    expect_read("<event/>", "seen", "");
    expect_within(decoded(TAG_EVENT(E(tagID, "E2") E(event, "Glimpsd"))), "event='Glimpsed'");
}

TEST(antennas_strengths_and_control_words)
{
    expect_read(E(antennaName, "Antenna01"), "seen", " antenna=1");
    expect_read(E(antennaName, "Antenna08"), "seen", " antenna=8");
    expect_read(E(antennaName, "Antenna11"), "seen", " antenna=1");
    expect_read(E(antennaName, "Antenna41"), "seen", " antenna=4");
    expect_read(E(antennaName, "AntennaXY"), "seen", "");
    expect_read(E(rSSI, "0"), "seen", " signal=0");
    expect_read(E(rSSI, "255"), "seen", " signal=255");
    expect_read(E(rSSI, "256"), "seen", "");
    expect_read(E(rSSI, "-5230"), "seen", " rssi=-5230");
    expect_read(E(rSSI, "-2147483649"), "seen", "");
    expect_read(E(tagPC, "3200") E(tagXPC, "0080"), "seen", " pc=3200 xpc=0080");
    expect_read(E(tagPC, "30") E(tagXPC, "0102030405"), "seen", "");
}

TEST(tag_fields_become_tid_and_data)
{
    expect_read(MEMORY("2", "0", "E280") MEMORY("3", "0", "01") MEMORY("3", "2", "02"),
                "seen", " tid=E280 data=01");
    expect_read(MEMORY("2", "4", "AB"), "seen", " data=AB");
    expect_read(E(tagField, E(data, "AB")), "seen", " data=AB");
    /* The second field must not pass for a first that could not be read. */
    expect_read(MEMORY("3", "0", "") MEMORY("3", "2", "02"), "seen", "");

    const char *tid = repeated("AB", TL_MAX_TID_BYTES);
    const char *data = repeated("CD", TL_MAX_TAG_DATA_BYTES);
    expect_read(text_of(MEMORY("2", "0", "%s") MEMORY("3", "0", "%s"), tid, data),
                "seen", text_of(" tid=%s data=%s", tid, data));
    expect_read(text_of(MEMORY("2", "0", "%s00") MEMORY("3", "0", "%s00"), tid, data), "seen", "");
}

TEST(a_bad_tag_is_skipped_and_its_report_acknowledged)
{
    expect(REPORT(E(rssier, E(tag, E(tagID, "E2G0")) E(tag, E(tagID, "--")) E(tag, "")
                            E(tag, E(tagID, "E2")) E(tag, E(tagID, "")))),
           DELIVERY(rssier,
               "bad a tag's id is missing or not hex\n"
               "glimpsed E2\n"
               "notice* rssiEventReport "
               "{tag={{tagID_raw='E2G0'},{tagID_raw='--'},{},{tagID=#E2},{tagID=#}}}\n"));

    const char *id = repeated("AB", TL_MAX_ID_BYTES);
    expect_within(decoded(text_of(TAG_EVENT(E(tagID, "%s")), id)), text_of("\nseen %s point", id));
    expect_within(decoded(text_of(TAG_EVENT(E(tagID, "%s00")), id)),
                  "'\nbad a tag's id has more than 64 bytes\nnotice");

#define AT_POINT(name) REPORT(E(ter, E(source, E(tag, E(tagID, "E2") E(sourceName, name)))))
    const char *point = repeated("p", TL_MAX_POINT_NAME_BYTES);
    expect_within(decoded(text_of(AT_POINT("%s"), point)), text_of("\nseen E2 point=%s\n", point));
    expect_within(decoded(text_of(AT_POINT("%sp"), point)),
                  "'\nbad a read point's name has more than 128 bytes\nnotice");
}
/* clang-format on */

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tag_event_report),
        cmocka_unit_test(rssi_event_report),
        cmocka_unit_test(io_event_report),
        cmocka_unit_test(log_event_report),
        cmocka_unit_test(presence_event_report),
        cmocka_unit_test(last_access_event_report),
        cmocka_unit_test(alarms),
        cmocka_unit_test(unknown_and_empty_reports_are_acknowledged),
        cmocka_unit_test(a_report_that_cannot_be_passed_on_is_not_acknowledged),
        cmocka_unit_test(a_repeat_gives_nothing_but_new_content_does),
        cmocka_unit_test(only_observed_and_lost_decide_presence),
        cmocka_unit_test(antennas_strengths_and_control_words),
        cmocka_unit_test(tag_fields_become_tid_and_data),
        cmocka_unit_test(a_bad_tag_is_skipped_and_its_report_acknowledged),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
