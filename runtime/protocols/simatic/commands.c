#include "protocols/simatic/commands.h"

#include "base/limits.h"
#include "base/memory.h"

enum {
    MAX_DATA_BYTES = 1024,
    MAX_NEW_ID_BYTES = 62,
    /* The manual sets no bound on the rest. */
    MAX_TEXT_BYTES = 256,
    MAX_OUTPUTS = 32,
    MAX_VERSIONS = 32,
    MAX_TAG_FIELDS = 64,
    MAX_BLACKLIST_IDS = 10000,
};

/* clang-format off */
#define FIELDS(...) (const simatic_field[]){ __VA_ARGS__, { 0 } }
#define STRINGS(...) (const char *const[]){ __VA_ARGS__, NULL }
#define OPTIONAL .optional = true

#define FIELD(name_, type_) .name = (name_), .type = SIMATIC_##type_
#define BOUNDED(name, type, least_, most_) FIELD(name, type), .least = (least_), .most = (most_)
#define TEXT(name) BOUNDED(name, TEXT, 1, MAX_TEXT_BYTES)
#define CHOICE(name, ...) FIELD(name, CHOICE), .choices = STRINGS(__VA_ARGS__)
#define DIGITS(name, digits, least, most) BOUNDED(name, DIGITS, least, most), .alphabet = (digits)
#define MODE(...) FIELD("mode", MODE), .modes = (const simatic_range[]){ __VA_ARGS__, { 0 } }

#define SOURCE_NAME BOUNDED("sourceName", TEXT, 1, TL_MAX_POINT_NAME_BYTES)
/* Never empty: the reader takes an empty id to mean every tag in the field. */
#define TAG_ID BOUNDED("tagID", HEX, 1, TL_MAX_ID_BYTES), OPTIONAL
#define PASSWORD BOUNDED("password", HEX, 4, 4)
#define BANK BOUNDED("bank", INTEGER, 0, 3), OPTIONAL
#define START_ADDRESS BOUNDED("startAddress", INTEGER, 0, UINT32_MAX)
#define DATA BOUNDED("data", DATA, 1, MAX_DATA_BYTES)

#define INVENTORY                                                                                  \
    FIELDS({ SOURCE_NAME },                                                                        \
           { BOUNDED("duration", INTEGER, 0, UINT16_MAX), OPTIONAL },                              \
           { CHOICE("unit", "Time", "Count"), OPTIONAL }),                                         \
    .reply_list = "tag", .inventory = true

#define TAG_ACCESS(...)                                                                            \
    FIELDS({ SOURCE_NAME }, { TAG_ID }, { PASSWORD, OPTIONAL },                                    \
           { FIELD("tagField", GROUP), .most_items = MAX_TAG_FIELDS,                               \
             .fields = FIELDS(__VA_ARGS__) }),                                                     \
    .reply_list = "tag"

static const simatic_command commands[] = {
    /* Connections. readerType is free text, as there are newer readers than the manual lists. */
    { "hostGreetings",
      FIELDS({ TEXT("readerType"), OPTIONAL },
             { TEXT("supportedVersions"), .most_items = MAX_VERSIONS, .item_name = "version",
               .defaults = STRINGS("V2.0", "V2.1", "V2.2", "V3.0", "V3.1", "V3.2") }),
      .slow = true },
    { "hostGoodbye", .fields = (const simatic_field[]){ { 0 } } },
    { "heartBeat", .fields = NULL },
    { "setIPConfig",
      FIELDS({ FIELD("iPAddress", ADDRESS), OPTIONAL },
             { FIELD("subNetMask", ADDRESS), OPTIONAL },
             { FIELD("gateway", ADDRESS), OPTIONAL },
             { FIELD("dHCPEnable", BOOLEAN), OPTIONAL }),
      .reply_optional = true },
    { "getIPConfig", .fields = NULL },

    /* Device settings */
    { "setConfiguration", FIELDS({ BOUNDED("configData", CDATA, 1, TL_MAX_FRAME_BYTES) }),
      .slow = true },
    { "getConfiguration", .fields = NULL },
    { "getConfigVersion", .fields = NULL },
    { "getActiveConfiguration", .slow = true },
    { "getLogfile",
      FIELDS({ CHOICE("logType", "Diagnosis", "Logbook", "Headline", "ServiceLog"),
               .defaults = STRINGS("Logbook") }),
      .slow = true },
    { "resetLogfile",
      .fields = FIELDS({ CHOICE("logType", "Diagnosis", "Logbook", "ServiceLog"), OPTIONAL }) },
    { "setParameter",
      FIELDS({ TEXT("name") }, { BOUNDED("value", SETTING, 1, MAX_TEXT_BYTES) },
             { TEXT("objType"), OPTIONAL }, { TEXT("objName"), OPTIONAL }),
      .slow = true },
    { "getParameter",
      .fields = FIELDS({ TEXT("name") }, { TEXT("objType") }, { TEXT("objName") }) },
    { "setTime", .fields = FIELDS({ FIELD("utcTime", TIME) }) },
    { "getTime", .fields = NULL },
    { "setIO", .fields = FIELDS({ DIGITS("outValue", "01X", 1, MAX_OUTPUTS) }) },
    { "getIO", .fields = NULL },
    { "resetReader", FIELDS({ CHOICE("resetType", "Reset2Factory", "Reboot", "Defcfg"), OPTIONAL }),
      .reply_optional = true },
    { "resetDevice", FIELDS({ CHOICE("resetType", "Reset2Factory", "Reboot"), OPTIONAL }),
      .reply_optional = true },
    { "getReaderStatus", .fields = NULL },
    { "getDeviceStatus", .fields = NULL }, /* the manual misprints its element as getReaderStatus */
    { "getCMReaderStatus",
      FIELDS({ CHOICE("deviceName", "Device01", "Device02", "Device03", "Device04"), OPTIONAL },
             { MODE({ 1, 1 }, { 6, 6 }, { 235, 255 }), OPTIONAL }),
      .reply_list = "cmReaderStatus" },
    { "getAllSources", .reply_list = "sourceName" },

    /* Transponder processing */
#define EDIT_BLACKLIST                                                                             \
    FIELDS({ SOURCE_NAME }, { CHOICE("blackListCmd", "Add", "Add_obs", "Del", "Del_all") },        \
           { TAG_ID, .most_items = MAX_BLACKLIST_IDS })
#define GET_BLACKLIST FIELDS({ SOURCE_NAME }), .reply_list = "tagID"
    { "editBlacklist", .fields = EDIT_BLACKLIST },
    { "getBlacklist", GET_BLACKLIST },
    { "triggerSource",
      .fields = FIELDS({ SOURCE_NAME },
                       { CHOICE("triggerMode", "Single", "Start", "Stop"), OPTIONAL }) },
    { "readTagIDs", INVENTORY },
    { "writeTagID",
      FIELDS({ SOURCE_NAME }, { TAG_ID }, { BOUNDED("newID", WORDS, 2, MAX_NEW_ID_BYTES) },
             { BOUNDED("idLength", ID_LENGTH, 16, 496), OPTIONAL }, { PASSWORD, OPTIONAL }),
      .reply_list = "tag" },
    { "getObservedTagIDs", INVENTORY },
    { "readTagMemory",
      TAG_ACCESS({ BANK }, { START_ADDRESS },
                 { BOUNDED("dataLength", INTEGER, 1, MAX_DATA_BYTES) }) },
    { "writeTagMemory",
      TAG_ACCESS({ BANK }, { START_ADDRESS },
                 { BOUNDED("dataLength", DATA_LENGTH, 1, MAX_DATA_BYTES) }, { DATA }) },
    { "readTagField", TAG_ACCESS({ TEXT("fieldName") }) },
    { "writeTagField", TAG_ACCESS({ TEXT("fieldName") }, { DATA }) },
    { "killTag", FIELDS({ SOURCE_NAME }, { TAG_ID }, { PASSWORD }), .reply_list = "tag" },
    { "lockTagBank",
      FIELDS({ SOURCE_NAME }, { TAG_ID }, { DIGITS("lockAction", "01", 10, 10) },
             { DIGITS("lockMask", "01", 10, 10) }, { PASSWORD }),
      .reply_list = "tag" },
    { "getTagStatus",
      .fields = FIELDS({ SOURCE_NAME }, { MODE({ 1, 3 }, { 239, 239 }), OPTIONAL }, { TAG_ID }) },
    { "stopCommand", FIELDS({ SOURCE_NAME }), .fields_beside = true },

    /* As the manual's headings spell them */
    { "editBlackList", EDIT_BLACKLIST, .element = "editBlacklist" },
    { "getBlackList", GET_BLACKLIST, .element = "getBlacklist" },

    { "Raw", .raw = true },
};

const simatic_command simatic_unlisted_command = {
    .fields = FIELDS({ SOURCE_NAME, OPTIONAL }, { TAG_ID }, { PASSWORD, OPTIONAL }), .slow = true
};
/* clang-format on */

const simatic_command *simatic_command_at(size_t index)
{
    return index < TL_COUNT(commands) ? &commands[index] : NULL;
}

const simatic_command *simatic_command_named(tl_bytes name)
{
    for (size_t i = 0; i < TL_COUNT(commands); i++) {
        if (tl_bytes_equal(name, tl_bytes_of_text(commands[i].name))) {
            return &commands[i];
        }
    }
    return NULL;
}
