/* Every result code and alarm number of the manual, from its hex columns. */
#include "simatic/frames.h"

static const struct {
    int32_t number;
    tl_code code;
    const char *name;
} results[] = {
    { 0x00, TL_OK, "NO_ERROR" },
    { 0x11, TL_FAILED, "ERROR_MEMORY_ERROR" },
    { 0x12, TL_NO_TAG, "ERROR_PRESENCE_ERROR" },
    { 0x13, TL_RANGE, "ERROR_ADDRESS_ERROR" },
    { 0x14, TL_FAILED, "ERROR_TAG_DETECTIVE" },
    { 0x15, TL_RANGE, "ERROR_TAG_MEMORY_OVERFLOW" },
    { 0x16, TL_FAILED, "ERROR_TAG_UNFORMATTED" },
    { 0x17, TL_FAILED, "ERROR_DATA_STRUCTURE" },
    { 0x18, TL_WRONG_TAG, "ERROR_WRONG_EPCID" },
    { 0x19, TL_UNSUPPORTED, "ERROR_AIR_COMMAND_NOT_SUPPORTED" },
    { 0x1A, TL_LOCKED, "ERROR_TAG_LOCKED" },
    { 0x91, TL_NO_TAG, "ERROR_NO_ANSWER_FROM_TAG" },
    { 0x92, TL_DENIED, "ERROR_WRONG_PASSWORD" },
    { 0x93, TL_VERIFY_FAILED, "ERROR_VERIFY_TAG_FAILED" },
    { 0x94, TL_FAILED, "ERROR_TAG_UNSPECIFIED" },
    { 0x95, TL_WEAK, "ERROR_TAG_INSUFFICIENT_POWER" },
    { 0x21, TL_WEAK, "ERROR_FIELD_DISTURBED" },
    { 0x22, TL_MANY_TAGS, "ERROR_TOO_MANY_TAGS" },
    { 0xA1, TL_NO_TAG, "ERROR_NO_TAG" },
    { 0xA2, TL_FAILED, "ERROR_NO_DATA" },
    { 0xA3, TL_WEAK, "ERROR_INVALID_CRC" },
    { 0xA5, TL_FAILED, "ERROR_NO_FREQUENCY" },
    { 0xA6, TL_FAILED, "ERROR_NO_CARRIER" },
    { 0xA7, TL_MANY_TAGS, "ERROR_MORE_THAN_ONE_TAG_IN_FIELD" },
    { 0xA8, TL_FAILED, "ERROR_AIR_PROTOCOL_UNSPECIFIED" },
    { 0x41, TL_FAILED, "ERROR_POWER_SUPPLY" },
    { 0x43, TL_FAILED, "ERROR_ANTENNA" },
    { 0x45, TL_BUSY, "ERROR_DATA_BUFFER_OVERFLOW" },
    { 0x46, TL_BUSY, "ERROR_INVALID_READER_STATUS" },
    { 0x47, TL_FAILED, "ERROR_STARTUP_MESSAGE" },
    { 0xC1, TL_RANGE, "ERROR_TAGFIELD_NOT_FOUND" },
    { 0xCA, TL_FAILED, "ERROR_MISCELLANEOUS" },
    { 0xCB, TL_FAILED, "ERROR_CONFIGURATION" },
    { 0xCC, TL_FAILED, "ERROR_PIB_READER" },
    { 0xCD, TL_FAILED, "ERROR_FIRMWARE_INTERNAL" },
    { 0xCE, TL_FAILED, "ERROR_COMMAND_ABORTED" },
    { 0xCF, TL_FAILED, "ERROR_WRONG_MODULE_CONFIGURATION" },
    { 0x1F5, TL_FAILED, "ERROR_ANTENNA_1" },
    { 0x1F6, TL_FAILED, "ERROR_ANTENNA_2" },
    { 0x1F7, TL_FAILED, "ERROR_ANTENNA_3" },
    { 0x1F8, TL_FAILED, "ERROR_ANTENNA_4" },
    { 0x1F9, TL_FAILED, "ERROR_ANTENNA_5" },
    { 0x1FA, TL_FAILED, "ERROR_ANTENNA_6" },
    { 0x1FB, TL_FAILED, "ERROR_ANTENNA_7" },
    { 0x1FC, TL_FAILED, "ERROR_ANTENNA_8" },
    { 0x1FD, TL_FAILED, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_1" },
    { 0x1FE, TL_FAILED, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_2" },
    { 0x1FF, TL_FAILED, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_3" },
    { 0x200, TL_FAILED, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_4" },
    { 0x201, TL_FAILED, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_5" },
    { 0x202, TL_FAILED, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_6" },
    { 0x203, TL_FAILED, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_7" },
    { 0x204, TL_FAILED, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_8" },
    { 0xD1, TL_FAILED, "ERROR_COMMUNICATION_ACCESS_DENIED" },
    { 0xD2, TL_BUSY, "ERROR_COMMUNICATION_RESSOURCE_USED" },
    { 0xD3, TL_FAILED, "ERROR_COMMUNICATION_SERIAL_INTERFACE" },
    { 0xD4, TL_FAILED, "ERROR_COMMUNICATION_COMMON_ERROR" },
    { 0x61, TL_UNSUPPORTED, "ERROR_COMMAND_NOT_SUPPORTED" },
    { 0x62, TL_PROTOCOL, "ERROR_INVALID_COMMAND_INDEX" },
    { 0x63, TL_NO_TAG, "ERROR_TAG_CROSSED_FIELD_WITHOUT_CMD_PROCESSED" },
    { 0x64, TL_RANGE, "ERROR_PARAMETER_INVALID_VALUE" },
    { 0xE1, TL_PROTOCOL, "ERROR_PARAMETER_MISSING" },
    { 0xE2, TL_PROTOCOL, "ERROR_PARAMETER_INVALID_FORMAT" },
    { 0xE3, TL_PROTOCOL, "ERROR_PARAMETER_INVALID_TYPE" },
    { 0xE4, TL_UNSUPPORTED, "ERROR_PARAMETER_NOT_SUPPORTED" },
    { 0xE5, TL_PROTOCOL, "ERROR_WRONG_MESSAGE_FORMAT" },
    { 0xE6, TL_FAILED, "ERROR_INVENTORY_COMMAND_FAILED" },
    { 0xE7, TL_FAILED, "ERROR_READ_COMMAND_FAILED" },
    { 0xE8, TL_FAILED, "ERROR_WRITE_COMMAND_FAILED" },
    { 0xE9, TL_FAILED, "ERROR_WRITETAGID_COMMAND_FAILED" },
    { 0xEA, TL_FAILED, "ERROR_LOCK_COMMAND_FAILED" },
    { 0xEB, TL_FAILED, "ERROR_KILL_COMMAND_FAILED" },
    { 0xEC, TL_FAILED, "ERROR_STOP_COMMAND_FAILED" },
    { 0xFA7, TL_RANGE, "ERROR_READPOINT_NOT_FOUND" }, /* from "SIMATIC RF600" */
};

static const struct {
    int32_t number;
    const char *name; /* NULL where the manual gives none */
} alarms[] = {
    { 0x1511, "ERROR_NO_ANSWER_FROM_TAG" },
    { 0x1512, "ERROR_WRONG_PASSWORD" },
    { 0x1513, "ERROR_VERIFY_TAG_FAILED" },
    { 0x1514, "ERROR_TAG_UNSPECIFIED" },
    { 0x1515, "ERROR_TAG_INSUFFICIENT_POWER" },
    { 0x1521, "ERROR_NO_TAG" },
    { 0x1522, "ERROR_NO_DATA" },
    { 0x1523, "ERROR_INVALID_CRC" },
    { 0x1525, "ERROR_NO_FREQUENCY" },
    { 0x1526, "ERROR_NO_CARRIER" },
    { 0x1527, "ERROR_MORE_THAN_ONE_TAG_IN_FIELD" },
    { 0x1528, "ERROR_AIR_PROTOCOL_UNSPECIFIED" },
    { 0x1599, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_1" },
    { 0x159A, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_2" },
    { 0x159B, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_3" },
    { 0x159C, "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_4" },
    { 0x154A, NULL },
    { 0x154D, NULL },
    { 0x1567, "ERROR_READ_COMMAND_FAILED" },
    { 0x1591, NULL },
    { 0x1592, NULL },
    { 0x1593, NULL },
    { 0x1594, NULL },
    { 0x7B71, NULL },
    { 0x7B73, NULL },
    { 0x9BFD, "ERROR_PARAMETER_INVALID_VALUE" },
    { 0x9CC5, "ERROR_ANTENNA" },
    { 0x9CC7, NULL },
    { 0x9D8E, "ERROR_TOO_MANY_TAGS" },
    { 0x9DF1, "ERROR_MEMORY_OVERRUN" },
    { 0x9DEA, "ERROR_TAG_LOCKED" },
    { 0x7A152, NULL },
    { 0x7A153, NULL },
    { 0x7A154, NULL },
    { 0x7A155, NULL },
};

/* clang-format off */
#define FAILURE(number, content) E(frame, E(reply, E(id, "7") E(resultCode, number) "" content))

TEST(a_failure_carries_the_words_of_the_reader)
{
    expect(FAILURE("161", E(error, E(name, "ERROR_NO_TAG") E(cause, "Nothing there"))),
           "reply 7 161 no_tag {} 'ERROR_NO_TAG: Nothing there'\n");
    expect(FAILURE("0xa1", E(error, E(name, "ERROR_NO_TAG"))),
           "reply 7 161 no_tag {} 'ERROR_NO_TAG'\n");
    expect(FAILURE("26", E(error, E(cause, "Locked"))), "reply 7 26 locked {} 'Locked'\n");
    expect(FAILURE("230", E(readTagIDs, E(returnValue, E(tag, E(tagID, "E2"))))),
           "reply 7 230 failed {tag={{tagID=#E2}}}\n");
}
/* clang-format on */

static tl_result last_result;

static void keep_result(tl_sink *sink __attribute__((unused)), const tl_reply *reply)
{
    last_result = reply->result;
}

static tl_result result_of(const char *number)
{
    wire line;
    wire_open(&line, SIMATIC);
    line.sink.reply = keep_result;
    last_result = (tl_result){ .number = -1 };
    wire_receive(&line, tl_bytes_of_text(text_of(FAILURE("%s", ""), number)));
    assert_string_equal(wire_close(&line), "");
    return last_result;
}

TEST(every_result_has_a_name_a_code_and_a_meaning)
{
    for (size_t i = 0; i < TL_COUNT(results); i++) {
        tl_result result = result_of(text_of("%d", results[i].number));
        assert_int_equal(result.number, results[i].number);
        assert_string_equal(result.name, results[i].name);
        assert_int_equal(result.code, results[i].code);
        assert_true(strlen(result.meaning) > 0);
        assert_int_equal(result_of(text_of("0x%X", results[i].number)).number, result.number);
    }
}

TEST(an_unlisted_result_is_a_failure)
{
    tl_result result = result_of("65535");
    assert_int_equal(result.number, 65535);
    assert_null(result.name);
    assert_int_equal(result.code, TL_FAILED);
    expect_within(result.meaning, "does not list");
}

TEST(every_alarm_has_a_name_and_a_meaning)
{
    for (size_t i = 0; i < TL_COUNT(alarms); i++) {
        const char *transcript = decoded(text_of(ALARM(E(errorNumber, "%d")), alarms[i].number));
        expect_within(transcript, text_of("{errorNumber=%d,name='", alarms[i].number));
        expect_within(transcript, text_of("%s',meaning='", alarms[i].name ? alarms[i].name : ""));
        assert_null(strstr(transcript, "=''"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_failure_carries_the_words_of_the_reader),
        cmocka_unit_test(every_result_has_a_name_a_code_and_a_meaning),
        cmocka_unit_test(an_unlisted_result_is_a_failure),
        cmocka_unit_test(every_alarm_has_a_name_and_a_meaning),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
