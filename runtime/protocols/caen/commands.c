#include "protocols/caen/commands.h"

#include "base/memory.h"
#include "protocols/caen/attributes.h"

/* The tables are laid out by hand, to read like the manual's. */
// clang-format off
#define FIELD(attribute, how)          { CAEN_##attribute, CAEN_##how, NULL, NULL }
#define ALIASED(attribute, how, other) { CAEN_##attribute, CAEN_##how, NULL, (other) }
#define IN(attribute)                  FIELD(attribute, REQUIRED)
#define MAYBE(attribute)               FIELD(attribute, OPTIONAL)

#define TAG      MAYBE(TAG_ID_LEN), IN(TAG_ID)
#define PASSWORD FIELD(G2_PASSWORD, ABSENT_IF_ZERO)
/* With the two mask fields, TagID is a mask. Their types come again later, hence their names. */
#define TARGET                                                                                     \
    MAYBE(SOURCE_NAME),                                                                            \
    { CAEN_MEMORY_BANK, CAEN_OPTIONAL, "BankMask", "Bank" },                                       \
    { CAEN_TAG_ADDRESS, CAEN_OPTIONAL, "PositionMask", NULL },                                     \
    TAG

static const caen_command commands[] = {
    { "InventoryTag", CAEN_INVENTORY_TAG, .rule = caen_rule_inventory,
      .fields = { ALIASED(SOURCE_NAME, OPTIONAL, "SourceNameIn"),
                  ALIASED(MEMORY_BANK, OPTIONAL, "Bank"),
                  MAYBE(LENGTH), MAYBE(TAG_ID), MAYBE(TAG_ADDRESS), MAYBE(BITMASK) } },
    { "AddReadPointToSource",      0x5F, .fields = { IN(SOURCE_NAME), IN(READ_POINT_NAME) } },
    { "RemoveReadPointFromSource", 0x60, .fields = { IN(SOURCE_NAME), IN(READ_POINT_NAME) } },
    { "SetPower",                  0x64, .fields = { IN(POWER_SET) } },
    { "GetPower",                  0x73, .answer = CAEN_POWER_GET },
    { "SetProtocol",               0x74, .fields = { IN(PROTOCOL) } },
    { "CheckReadPointStatus",      0x76, .answer = CAEN_READ_POINT_STATUS,
      .fields = { IN(READ_POINT_NAME) } },
    { "CheckReadPointInSource",    0x78, .answer = CAEN_BOOLEAN,
      .fields = { IN(READ_POINT_NAME), IN(SOURCE_NAME) } },
    { "GetProtocol",               0x79, .answer = CAEN_PROTOCOL },
    { "GetFirmwareRelease",        0x7C, .answer = CAEN_FW_RELEASE },
    { "RFOnOff",                   0x80, .fields = { IN(RF_ON_OFF) } },
    { "GetBitRate",                0x81, .answer = CAEN_BIT_RATE },
    { "SetRS232",                  0x83,
      .fields = { ALIASED(BAUD_RATE, REQUIRED, "Baudrate"),
                  ALIASED(DATA_BITS, REQUIRED, "Databits"),
                  ALIASED(STOP_BITS, REQUIRED, "Stopbits"),
                  IN(PARITY),
                  ALIASED(FLOW_CTRL, REQUIRED, "Flowctrl") } },
    { "SetDateTime",               0x84, .rule = caen_rule_date_time,
      .fields = { ALIASED(DATE_TIME, REQUIRED, "Datetime") } },
    { "GetIO",                     0x86, .answer = CAEN_IO_REGISTER },
    { "SetIO",                     0x87, .fields = { IN(IO_REGISTER) } },
    { "SetIODirection",            0x88, .fields = { IN(IO_REGISTER) } },
    { "GetIODirection",            0x89, .answer = CAEN_IO_REGISTER },
    { "SetSourceConfig", CAEN_SET_SOURCE_CONFIG, .rule = caen_rule_source_config,
      .fields = { IN(SOURCE_NAME), IN(CONFIG_PARAMETER), IN(CONFIG_VALUE) } },
    { "GetSourceConfig",           0x8B, .answer = CAEN_CONFIG_VALUE,
      .fields = { IN(SOURCE_NAME), IN(CONFIG_PARAMETER) } },
    { "ProgramID_EPC_C1G2",        0x95, .rule = caen_rule_program_id,
      .fields = { IN(SOURCE_NAME), TAG, FIELD(G2_NSI, ZERO_IF_ABSENT), PASSWORD } },
    { "ReadTagData_EPC_C1G2", CAEN_READ_TAG_DATA, .rule = caen_rule_read, .answer = CAEN_TAG_VALUE,
      .fields = { TARGET, IN(MEMORY_BANK), IN(TAG_ADDRESS), IN(LENGTH), PASSWORD } },
    { "WriteTagData_EPC_C1G2",     0x97, .rule = caen_rule_write,
      .fields = { TARGET, IN(MEMORY_BANK), IN(TAG_ADDRESS), MAYBE(LENGTH), IN(TAG_VALUE),
                  PASSWORD } },
    { "LockTag_EPC_C1G2",          0x98, .rule = caen_rule_target,
      .fields = { TARGET, ALIASED(PAYLOAD, REQUIRED, "G2Payload"), PASSWORD } },
    { "KillTag_EPC_C1G2",          0x99, .rule = caen_rule_target,
      .fields = { TARGET, IN(G2_PASSWORD) } },
    { "Query_EPC_C1G2",            0x9A, .fields = { IN(SOURCE_NAME) } },
    { "SetQ_EPC_C1G2",             0x9B, .fields = { IN(Q_PARAMETER) } },
    { "GetQ_EPC_C1G2",             0x9C, .answer = CAEN_Q_PARAMETER },
    { "GetReaderInfo",             0x9E, .answer = CAEN_READER_INFO },
    { "SetLBTMode",                0x9F, .fields = { IN(BOOLEAN) } },
    { "GetLBTMode",                0xA0, .answer = CAEN_BOOLEAN },
    { "GetRFRegulation",           0xA2, .answer = CAEN_RF_REGULATION },
    { "SetRFChannel",              0xA3, .fields = { IN(RF_CHANNEL) } },
    { "GetRFChannel",              0xA4, .answer = CAEN_RF_CHANNEL },
    /* The manual only names these two. Their fields are those that CAEN's SDKs send. */
    { "LockBlockPermaLock_EPC_C1G2", 0xB1, .rule = caen_rule_permalock,
      .fields = { IN(SOURCE_NAME), TAG, IN(MEMORY_BANK), IN(TAG_ADDRESS), MAYBE(LENGTH),
                  IN(TAG_VALUE), PASSWORD } },
    { "ReadBLockPermalock_EPC_C1G2", 0xB2, .rule = caen_rule_permalock,
      .fields = { IN(SOURCE_NAME), TAG, IN(MEMORY_BANK), IN(TAG_ADDRESS), IN(LENGTH), PASSWORD } },
};

/* Only Raw sends these. Setting up notifications takes several of them. */
static const struct {
    const char *name;
    uint16_t code;
} obsolete[] = {
    { "RawReadIDs",              0x12 }, { "AddReadTrigger",        0x3F },
    { "AddNotifyTrigger",        0x40 }, { "RemoveReadTrigger",     0x41 },
    { "RemoveNotifyTrigger",     0x42 }, { "AllocateTrigger",       0x49 },
    { "DeallocateTrigger",       0x4A }, { "AllocateChannel",       0x53 },
    { "DeallocateChannel",       0x54 }, { "AddSourceToChannel",    0x5D },
    { "RemoveSourceFromChannel", 0x5E }, { "ReadTagData",           0x6E },
    { "WriteTagData",            0x6F }, { "LockTag",               0x70 },
    { "SetBitRate",              0x72 }, { "CheckSourceInChannel",  0x77 },
    { "SetNetwork",              0x7A }, { "SetDESB",               0x7B },
    { "GetDESB",                 0x7D }, { "ProgramID",             0x7E },
    { "KillTag",                 0x7F }, { "BlockWriteTag",         0x82 },
    { "GroupSelectUnselect",     0x85 }, { "GetTriggers",           0x8C },
    { "GetChannels",             0x8D }, { "CheckSourceInTrigger",  0x8E },
    { "CheckTriggerInChannel",   0x8F }, { "CheckChannelInTrigger", 0x90 },
    { "SetEventMode",            0x91 }, { "GetEventMode",          0x92 },
    { "FirmwareUpgrade",         0x93 }, { "E119ProgramID",         0x94 },
    { "QueryAck_EPC_C1G2",       0x9D }, { "GetChannelData",        0xA7 },
    { "GetBufferedData",         0xB0 },
};
// clang-format on

const caen_command *caen_command_at(size_t index)
{
    return index < TL_COUNT(commands) ? &commands[index] : NULL;
}

const caen_command *caen_command_of(uint16_t code)
{
    for (size_t i = 0; i < TL_COUNT(commands); i++) {
        if (commands[i].code == code) {
            return &commands[i];
        }
    }
    return NULL;
}

static bool is_wanted(tl_nearest *nearest, const char *name)
{
    tl_nearest_offer(nearest, name);
    return strcmp(nearest->wanted, name) == 0;
}

uint16_t caen_command_named(tl_nearest *nearest)
{
    for (size_t i = 0; i < TL_COUNT(commands); i++) {
        if (is_wanted(nearest, commands[i].name)) {
            return commands[i].code;
        }
    }
    for (size_t i = 0; i < TL_COUNT(obsolete); i++) {
        if (is_wanted(nearest, obsolete[i].name)) {
            return obsolete[i].code;
        }
    }
    return 0;
}

const char *caen_command_name(uint16_t code)
{
    for (size_t i = 0; i < TL_COUNT(obsolete); i++) {
        if (obsolete[i].code == code) {
            return obsolete[i].name;
        }
    }
    const caen_command *command = caen_command_of(code);
    return command ? command->name : code == CAEN_REPORT_BUFFER ? "ReportBuffer" : NULL;
}
