#include "protocols/simatic/results.h"

#include "base/memory.h"

/* What a result and an alarm both say. */
#define NO_ANSWER "the tag stopped answering (hold it still, or closer to the antenna)"
#define WRONG_PASSWORD "the tag refused the password"
#define VERIFY_FAILED "the reader's own check of the tag failed (move it closer and try again)"
#define TAG_ERROR "the tag reported an error without a cause"
#define TAG_POWER "the tag gets too little power (move it closer, or raise the power)"
#define TAG_LOCKED "that part of the tag is locked (it needs the password, or is locked for good)"
#define TOO_MANY_TAGS "the field holds more tags than the reader can handle"
#define SEVERAL_TAGS "this needs a single tag in the field, and there are several"
#define NO_DATA "the reader does not have the data that was asked for"
#define BAD_CRC "the tag's answer arrived damaged (look for interference)"
#define NO_FREQUENCY "no radio channel is enabled (choose channels in the reader's web interface)"
#define NO_CARRIER "the transmitter is off (check the antenna's power setting)"
#define AIR_ERROR "the radio exchange with the tag failed (look for interference)"
#define ANTENNA_FAULT "an antenna is faulty (check its cable and connector)"
#define OUTSIDE_MEMORY "the address lies outside the tag's memory (check bank, offset and length)"
#define GENERAL "the reader failed without naming a cause (see its logbook)"
#define FIRMWARE "the reader's firmware failed (restart the reader, and look for an update)"
#define BAD_VALUE "the reader does not accept the value of a parameter"
#define READ_FAILED "the tag could not be read"
#define WRONG_ANTENNA(n) "the antenna on connector " #n " is of a type that the reader cannot use"

/* clang-format off */
#define ANTENNA_MISSING(n)                                                                         \
    { 500 + (n), "ERROR_ANTENNA_" #n, TL_FAILED,                                                   \
      "no antenna is found on connector " #n " (check its cable)" }
#define ANTENNA_UNSUITED(n)                                                                        \
    { 508 + (n), "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_" #n, TL_FAILED, WRONG_ANTENNA(n) }

static const tl_result results[] = {
    { 0, "NO_ERROR", TL_OK, "done" },

    /* The tag */
    { 17, "ERROR_MEMORY_ERROR", TL_FAILED, "the tag's memory is faulty (replace the tag)" },
    { 18, "ERROR_PRESENCE_ERROR", TL_NO_TAG, "the tag left the field before the command ended" },
    { 19, "ERROR_ADDRESS_ERROR", TL_RANGE, OUTSIDE_MEMORY },
    { 20, "ERROR_TAG_DETECTIVE", TL_FAILED, "the tag cannot be initialised, and may be faulty" },
    { 21, "ERROR_TAG_MEMORY_OVERFLOW", TL_RANGE, OUTSIDE_MEMORY },
    { 22, "ERROR_TAG_UNFORMATTED", TL_FAILED, "the tag has to be formatted first" },
    { 23, "ERROR_DATA_STRUCTURE", TL_FAILED, "the data on the tag contradicts itself" },
    { 24, "ERROR_WRONG_EPCID", TL_WRONG_TAG, "the tag in the field has another id, or none" },
    { 25, "ERROR_AIR_COMMAND_NOT_SUPPORTED", TL_UNSUPPORTED, "this kind of tag cannot do that" },
    { 26, "ERROR_TAG_LOCKED", TL_LOCKED, TAG_LOCKED },
    { 145, "ERROR_NO_ANSWER_FROM_TAG", TL_NO_TAG, NO_ANSWER },
    { 146, "ERROR_WRONG_PASSWORD", TL_DENIED, WRONG_PASSWORD },
    { 147, "ERROR_VERIFY_TAG_FAILED", TL_VERIFY_FAILED, VERIFY_FAILED },
    { 148, "ERROR_TAG_UNSPECIFIED", TL_FAILED, TAG_ERROR },
    { 149, "ERROR_TAG_INSUFFICIENT_POWER", TL_WEAK, TAG_POWER },

    /* The air */
    { 33, "ERROR_FIELD_DISTURBED", TL_WEAK,
      "the field is disturbed (look for metal or another reader nearby)" },
    { 34, "ERROR_TOO_MANY_TAGS", TL_MANY_TAGS, TOO_MANY_TAGS },
    { 161, "ERROR_NO_TAG", TL_NO_TAG, "the tag is not in the field" },
    { 162, "ERROR_NO_DATA", TL_FAILED, NO_DATA },
    { 163, "ERROR_INVALID_CRC", TL_WEAK, BAD_CRC },
    { 165, "ERROR_NO_FREQUENCY", TL_FAILED, NO_FREQUENCY },
    { 166, "ERROR_NO_CARRIER", TL_FAILED, NO_CARRIER },
    { 167, "ERROR_MORE_THAN_ONE_TAG_IN_FIELD", TL_MANY_TAGS, SEVERAL_TAGS },
    { 168, "ERROR_AIR_PROTOCOL_UNSPECIFIED", TL_FAILED, AIR_ERROR },

    /* The reader */
    { 65, "ERROR_POWER_SUPPLY", TL_FAILED, "the reader's supply voltage is faulty" },
    { 67, "ERROR_ANTENNA", TL_FAILED, ANTENNA_FAULT },
    { 69, "ERROR_DATA_BUFFER_OVERFLOW", TL_BUSY,
      "the reader ran out of buffer space (ask for less at a time)" },
    { 70, "ERROR_INVALID_READER_STATUS", TL_BUSY,
      "the reader cannot do that now (it may await a greeting, or serve another client)" },
    { 71, "ERROR_STARTUP_MESSAGE", TL_FAILED,
      "the reader did not start up properly (restart it, and check its cable)" },
    { 193, "ERROR_TAGFIELD_NOT_FOUND", TL_RANGE,
      "no tag field has that name (define it in the reader's web interface)" },
    { 202, "ERROR_MISCELLANEOUS", TL_FAILED, GENERAL },
    { 203, "ERROR_CONFIGURATION", TL_FAILED,
      "the configuration is not valid for this reader (see its logbook)" },
    { 204, "ERROR_PIB_READER", TL_FAILED,
      "the controller's Ident profile and the reader do not understand each other" },
    { 205, "ERROR_FIRMWARE_INTERNAL", TL_FAILED, FIRMWARE },
    { 206, "ERROR_COMMAND_ABORTED", TL_FAILED, "the command was stopped before it finished" },
    { 207, "ERROR_WRONG_MODULE_CONFIGURATION", TL_FAILED,
      "the module is set up wrongly (compare its settings with the readers attached)" },
    ANTENNA_MISSING(1), ANTENNA_MISSING(2), ANTENNA_MISSING(3), ANTENNA_MISSING(4),
    ANTENNA_MISSING(5), ANTENNA_MISSING(6), ANTENNA_MISSING(7), ANTENNA_MISSING(8),
    ANTENNA_UNSUITED(1), ANTENNA_UNSUITED(2), ANTENNA_UNSUITED(3), ANTENNA_UNSUITED(4),
    ANTENNA_UNSUITED(5), ANTENNA_UNSUITED(6), ANTENNA_UNSUITED(7), ANTENNA_UNSUITED(8),

    /* Between a communication module and its reader */
    { 209, "ERROR_COMMUNICATION_ACCESS_DENIED", TL_FAILED,
      "the reader denied its module access" },
    { 210, "ERROR_COMMUNICATION_RESSOURCE_USED", TL_BUSY,
      "the reader behind the module is in use (try again)" },
    { 211, "ERROR_COMMUNICATION_SERIAL_INTERFACE", TL_FAILED,
      "the serial line from the module to its reader failed (check the cable)" },
    { 212, "ERROR_COMMUNICATION_COMMON_ERROR", TL_FAILED,
      "the module cannot talk to its reader (check the cable)" },

    /* The command */
    { 97, "ERROR_COMMAND_NOT_SUPPORTED", TL_UNSUPPORTED,
      "this model or firmware does not have that command" },
    { 98, "ERROR_INVALID_COMMAND_INDEX", TL_PROTOCOL, "the reader rejected the command's index" },
    { 99, "ERROR_TAG_CROSSED_FIELD_WITHOUT_CMD_PROCESSED", TL_NO_TAG,
      "a tag came and went before it was dealt with (slow the line, or ask sooner)" },
    { 100, "ERROR_PARAMETER_INVALID_VALUE", TL_RANGE, BAD_VALUE },
    { 225, "ERROR_PARAMETER_MISSING", TL_PROTOCOL,
      "the reader needs a parameter that was left out" },
    { 226, "ERROR_PARAMETER_INVALID_FORMAT", TL_PROTOCOL,
      "a parameter is not written the way the reader expects" },
    { 227, "ERROR_PARAMETER_INVALID_TYPE", TL_PROTOCOL,
      "a parameter is not of the type that the reader expects" },
    { 228, "ERROR_PARAMETER_NOT_SUPPORTED", TL_UNSUPPORTED,
      "this model or firmware does not have that parameter" },
    { 229, "ERROR_WRONG_MESSAGE_FORMAT", TL_PROTOCOL, "the reader could not parse the command" },
    { 230, "ERROR_INVENTORY_COMMAND_FAILED", TL_FAILED, "the search for tags failed" },
    { 231, "ERROR_READ_COMMAND_FAILED", TL_FAILED, READ_FAILED },
    { 232, "ERROR_WRITE_COMMAND_FAILED", TL_FAILED,
      "the write failed, perhaps partway (read the tag to see what it holds)" },
    { 233, "ERROR_WRITETAGID_COMMAND_FAILED", TL_FAILED,
      "writing the id failed, perhaps partway (scan to see which id the tag has)" },
    { 234, "ERROR_LOCK_COMMAND_FAILED", TL_FAILED,
      "locking failed (check the password, and whether the area is fixed for good)" },
    { 235, "ERROR_KILL_COMMAND_FAILED", TL_FAILED,
      "killing failed (check the kill password, which must not be zero)" },
    { 236, "ERROR_STOP_COMMAND_FAILED", TL_FAILED, "the running command could not be stopped" },

    /* Listed only in the "SIMATIC RF600" configuration manual */
    { 4007, "ERROR_READPOINT_NOT_FOUND", TL_RANGE,
      "the read point is unknown or has no antenna (see the reader's web interface)" },
};

#define ANTENNA_ALARM(n)                                                                           \
    { 5520 + (n), "ANTENNA_" #n "_FAULT",                                                          \
      "the antenna on connector " #n " is faulty or missing (check its cable)" }
#define ANTENNA_TYPE_ALARM(n)                                                                      \
    { 5528 + (n), "ERROR_WRONG_TYPE_OR_VERSION_ANTENNA_" #n, WRONG_ANTENNA(n) }

static const simatic_alarm alarms[] = {
    { 5393, "ERROR_NO_ANSWER_FROM_TAG", NO_ANSWER },
    { 5394, "ERROR_WRONG_PASSWORD", WRONG_PASSWORD },
    { 5395, "ERROR_VERIFY_TAG_FAILED", VERIFY_FAILED },
    { 5396, "ERROR_TAG_UNSPECIFIED", TAG_ERROR },
    { 5397, "ERROR_TAG_INSUFFICIENT_POWER", TAG_POWER },
    { 5409, "ERROR_NO_TAG", "a command found the field empty" },
    { 5410, "ERROR_NO_DATA", NO_DATA },
    { 5411, "ERROR_INVALID_CRC", BAD_CRC },
    { 5413, "ERROR_NO_FREQUENCY", NO_FREQUENCY },
    { 5414, "ERROR_NO_CARRIER", NO_CARRIER },
    { 5415, "ERROR_MORE_THAN_ONE_TAG_IN_FIELD", SEVERAL_TAGS },
    { 5416, "ERROR_AIR_PROTOCOL_UNSPECIFIED", AIR_ERROR },
    { 5450, "GENERAL_FAULT", GENERAL },
    { 5453, "FIRMWARE_FAULT", FIRMWARE },
    { 5479, "ERROR_READ_COMMAND_FAILED", READ_FAILED },
    ANTENNA_ALARM(1), ANTENNA_ALARM(2), ANTENNA_ALARM(3), ANTENNA_ALARM(4),
    ANTENNA_TYPE_ALARM(1), ANTENNA_TYPE_ALARM(2), ANTENNA_TYPE_ALARM(3), ANTENNA_TYPE_ALARM(4),
    { 31601, "ALARM_OVERFLOW", "the reader has no room for more alarms, so some may be lost" },
    { 31603, "TAG_EVENT_OVERFLOW",
      "the reader has no room for more tag events, so some may be lost" },
    { 39933, "ERROR_PARAMETER_INVALID_VALUE", BAD_VALUE },
    { 40133, "ERROR_ANTENNA", ANTENNA_FAULT },
    { 40135, "LOW_SUPPLY_VOLTAGE", "the reader's supply voltage is almost too low to run on" },
    { 40334, "ERROR_TOO_MANY_TAGS", TOO_MANY_TAGS },
    { 40426, "ERROR_TAG_LOCKED", TAG_LOCKED },
    { 40433, "ERROR_MEMORY_OVERRUN", OUTSIDE_MEMORY },
    { 500050, "CONNECTION_FAILED", "a connection could not be made" },
    { 500051, "CONFIGURATION_LOADED", "the reader has taken on a configuration" },
    { 500052, "CONNECTION_ESTABLISHED", "a connection was made" },
    { 500053, "CONNECTION_INTERRUPTED", "a connection was lost" },
};
/* clang-format on */

tl_result simatic_result(int32_t number)
{
    for (size_t i = 0; i < TL_COUNT(results); i++) {
        if (results[i].number == number) {
            return results[i];
        }
    }
    return (tl_result){ number, NULL, TL_FAILED,
                        "the reader gave a result that its manual does not list" };
}

const simatic_alarm *simatic_alarm_numbered(int64_t number)
{
    for (size_t i = 0; i < TL_COUNT(alarms); i++) {
        if (alarms[i].number == number) {
            return &alarms[i];
        }
    }
    return NULL;
}
