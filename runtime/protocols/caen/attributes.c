#include "protocols/caen/attributes.h"

#include "base/limits.h"
#include "protocols/caen/avp.h"

// clang-format off
#define CHOICE(name, number)           { (name), (number), 0 }
#define SETTING(name, number, largest) { (name), (number), (largest) }
// clang-format on

static const caen_choice event_types[] = {
    CHOICE("Unknown", 0),
    CHOICE("Glimpsed", 1),
    CHOICE("New", 2),
    CHOICE("Observed", CAEN_EVENT_OBSERVED),
    CHOICE("Lost", CAEN_EVENT_LOST),
    CHOICE("Purged", CAEN_EVENT_PURGED),
    { 0 },
};

static const caen_choice tag_types[] = {
    CHOICE("ISO18KB", 0), CHOICE("EPCC1G1", 1), CHOICE("ISO18KA", 2),
    CHOICE("EPCC1G2", 3), CHOICE("EPC119", 5),  { 0 },
};

/* Modulation and kbit/s towards the tag, then encoding and kbit/s back. */
static const caen_choice bit_rates[] = {
    CHOICE("DSB_ASK_10_FM0_10", 0x00),   CHOICE("DSB_ASK_10_FM0_40", 0x01),
    CHOICE("DSB_ASK_40_FM0_40", 0x02),   CHOICE("DSB_ASK_40_FM0_160", 0x03),
    CHOICE("DSB_ASK_160_FM0_400", 0x04), CHOICE("DSB_ASK_40_M2_160", 0x05),
    CHOICE("PR_ASK_40_M4_250", 0x06),    CHOICE("PR_ASK_40_M4_300", 0x07),
    CHOICE("PR_ASK_40_M2_250", 0x08),    CHOICE("PR_ASK_40_FM0_40", 0x09),
    CHOICE("DSB_ASK_40_M4_256", 0x0A),   CHOICE("PR_ASK_40_M4_320", 0x0B),
    CHOICE("PR_ASK_40_FM0_640", 0x0C),   CHOICE("PR_ASK_80_M4_320", 0x0D),
    CHOICE("PR_ASK_40_M4_256", 0x0E),    { 0 },
};

static const caen_choice protocols[] = {
    CHOICE("ISO18000-6B", 0),
    CHOICE("EPCC1G1", 1),
    CHOICE("ISO18000-6A", 2),
    CHOICE("EPCC1G2", 3),
    { 0 },
};

static const caen_choice statuses[] = {
    CHOICE("Good", 0),
    CHOICE("Poor", 1),
    CHOICE("Bad", 2),
    { 0 },
};

static const caen_choice parities[] = {
    CHOICE("None", 0),
    CHOICE("Odd", 1),
    CHOICE("Even", 2),
    { 0 },
};

static const caen_choice flow_controls[] = {
    CHOICE("None", 0),
    CHOICE("Hardware", 1),
    CHOICE("Software", 2),
    { 0 },
};

static const caen_choice selections[] = {
    CHOICE("SelectEqual", 0),
    CHOICE("SelectNotEqual", 1),
    CHOICE("SelectGreaterThan", 2),
    CHOICE("SelectLowerThan", 3),
    CHOICE("UnselectEqual", 4),
    CHOICE("UnselectNotEqual", 5),
    CHOICE("UnselectGreaterThan", 6),
    CHOICE("UnselectLowerThan", 7),
    { 0 },
};

static const caen_choice config_parameters[] = {
    CHOICE("ReadCycle", 0),
    CHOICE("ObservedThreshold", 1),
    CHOICE("LostThreshold", 2),
    SETTING("StartingQ", 3, 15),
    SETTING("Session", 4, 3),
    SETTING("Target", 5, 1),
    SETTING("Selected", 6, 3),
    SETTING("DESB", 7, 1),
    CHOICE("DwellTime", 8),
    SETTING("InventoryType", 9, 3),
    { 0 },
};

static const caen_choice event_modes[] = {
    CHOICE("ReadCycle", 0),
    CHOICE("Time", 1),
    CHOICE("NoEvent", 2),
    { 0 },
};

static const caen_choice upgrade_types[] = { CHOICE("TFTP", 1), { 0 } };

static const caen_choice banks[] = {
    CHOICE("Reserved", 0), CHOICE("EPC", 1), CHOICE("TID", 2), CHOICE("User", 3), { 0 },
};

static const caen_choice regulations[] = {
    CHOICE("ETSI_302208", 0x00),
    CHOICE("ETSI_300220", 0x01),
    CHOICE("FCC", 0x02),
    CHOICE("Malaysia", 0x03),
    CHOICE("Japan", 0x04),
    CHOICE("Korea", 0x05),
    CHOICE("Australia", 0x06),
    CHOICE("China", 0x07),
    CHOICE("Taiwan", 0x08),
    CHOICE("Singapore", 0x09),
    CHOICE("Brazil", 0x0A),
    CHOICE("Japan_STD_T106", 0x0B),
    CHOICE("Japan_STD_T107", 0x0C),
    { 0 },
};

#define SIZED(as, least, most) .format = (as), .least_bytes = (least), .most_bytes = (most)
#define U16 SIZED(CAEN_AS_UNSIGNED, 2, 2)
#define U32 SIZED(CAEN_AS_UNSIGNED, 4, 4)
#define FLAG SIZED(CAEN_AS_BOOLEAN, 2, 2)
#define TEXT(most) SIZED(CAEN_AS_TEXT, 0, most)
#define NAME TEXT(CAEN_MAX_NAME_BYTES)

static const caen_attribute attributes[CAEN_TYPE_COUNT] = {
    [CAEN_COMMAND_NAME] = { "CommandName", U16 },
    [CAEN_RESULT_CODE] = { "ResultCode", U16 },
    [CAEN_EVENT_TYPE] = { "EventType", U32, .choices = event_types },
    [CAEN_TAG_ID_LEN] = { "TagIDLen", U16 },
    [CAEN_TIME_STAMP] = { "TimeStamp", SIZED(CAEN_AS_TIME, 8, 8) },
    /* The manual's limit is 12 bytes, but its own example has 20, and CAEN's SDKs take 64. */
    [CAEN_TAG_ID] = { "TagID", SIZED(CAEN_AS_HEX, 0, TL_MAX_ID_BYTES) },
    [CAEN_TAG_TYPE] = { "TagType", U16, .choices = tag_types },
    [CAEN_CHANNEL_NAME] = { "ChannelName", NAME },
    [CAEN_CHANNEL_ADDRESS] = { "ChannelAddress", NAME },
    [CAEN_TRIGGER_NAME] = { "TriggerName", NAME },
    [CAEN_TRIGGER_TYPE] = { "TriggerType", NAME },
    [CAEN_READ_POINT_NAME] = { "ReadPointName", TEXT(5) },
    [CAEN_TAG_VALUE] = { "TagValue", SIZED(CAEN_AS_DATA, 0, CAEN_MAX_TAG_VALUE_BYTES) },
    [CAEN_TAG_ADDRESS] = { "TagAddress", U16 },
    [CAEN_LENGTH] = { "Length", U16 },
    [CAEN_BIT_RATE] = { "BitRate", U16, .choices = bit_rates },
    [CAEN_POWER_GET] = { "PowerGet", U32 },
    [CAEN_PROTOCOL] = { "Protocol", U32, .largest = 3, .choices = protocols },
    [CAEN_READ_POINT_STATUS] = { "ReadPointStatus", U32, .choices = statuses },
    [CAEN_BOOLEAN] = { "Boolean", FLAG },
    [CAEN_IP_ADDRESS] = { "IPAddress", NAME },
    [CAEN_IP_NET_MASK] = { "IPNetMask", NAME },
    [CAEN_IP_GATEWAY] = { "IPGateway", NAME },
    [CAEN_DESB_ENABLE] = { "DESBEnable", FLAG },
    [CAEN_FW_RELEASE] = { "FWRelease", TEXT(200) },
    [CAEN_DESB_STATUS] = { "DESBStatus", FLAG },
    [CAEN_EPC_PWD] = { "EPCPWD", U16 },
    [CAEN_RF_ON_OFF] = { "RFOnOff", FLAG },
    [CAEN_BAUD_RATE] = { "BaudRate", U32 },
    [CAEN_DATA_BITS] = { "DataBits", U32 },
    [CAEN_STOP_BITS] = { "StopBits", U32 },
    [CAEN_PARITY] = { "Parity", U32, .largest = 2, .choices = parities },
    [CAEN_FLOW_CTRL] = { "FlowCtrl", U32, .largest = 2, .choices = flow_controls },
    [CAEN_DATE_TIME] = { "DateTime", NAME },
    [CAEN_SEL_UNSEL_OP] = { "SelUnselOp", U16, .choices = selections },
    [CAEN_BITMASK] = { "Bitmask", U16 },
    [CAEN_IO_REGISTER] = { "IORegister", U32 },
    [CAEN_CONFIG_PARAMETER] = { "ConfigParameter", U32, .choices = config_parameters },
    [CAEN_CONFIG_VALUE] = { "ConfigValue", U32 },
    [CAEN_NO_OF_TRIGGERS] = { "NoOfTriggers", U16 },
    [CAEN_NO_OF_CHANNELS] = { "NoOfChannels", U16 },
    [CAEN_EVENT_MODE] = { "EventMode", U16, .choices = event_modes },
    [CAEN_UPGRADE_TYPE] = { "UpgradeType", U16, .choices = upgrade_types },
    [CAEN_UPGRADE_ARGUMENT] = { "UpgradeArgument", TEXT(255) },
    [CAEN_MEMORY_BANK] = { "MemoryBank", U16, .largest = 3, .choices = banks },
    [CAEN_PAYLOAD] = { "Payload", U32, .largest = 0xFFFFF }, /* Gen2's Lock carries 20 bits */
    [CAEN_G2_PASSWORD] = { "G2Password", SIZED(CAEN_AS_HEX, 4, 4) },
    [CAEN_G2_NSI] = { "G2NSI", U16 },
    [CAEN_Q_PARAMETER] = { "QParameter", U16, .largest = 15 },
    [CAEN_READER_INFO] = { "ReaderInfo", TEXT(255) }, /* the manual gives no limit */
    [CAEN_RF_REGULATION] = { "RFRegulation", U16, .choices = regulations },
    [CAEN_RF_CHANNEL] = { "RFChannel", U16, .largest = 9 },
    [CAEN_RSSI] = { "RSSI", SIZED(CAEN_AS_SIGNED, 2, 2) },
    [CAEN_OPTION] = { "Option", SIZED(CAEN_AS_DATA, 0, 255) }, /* listed, but not described */
    [CAEN_XPC] = { "XPC", SIZED(CAEN_AS_HEX, 4, 4) },
    /* 2 bytes in CAEN's SDKs, 4 in the manual. */
    [CAEN_PC] = { "PC", SIZED(CAEN_AS_UNSIGNED, 2, 4) },
    [CAEN_POWER_SET] = { "PowerSet", U32 },
    [CAEN_SOURCE_NAME] = { "SourceName", NAME },
};

const caen_attribute *caen_attribute_of(uint16_t type)
{
    return type < CAEN_TYPE_COUNT && attributes[type].name ? &attributes[type] : NULL;
}

uint16_t caen_attribute_named(tl_nearest *nearest)
{
    for (size_t type = 0; type < CAEN_TYPE_COUNT; type++) {
        const char *name = attributes[type].name;
        if (!name) {
            continue;
        }
        if (strcmp(name, nearest->wanted) == 0) {
            return (uint16_t)type;
        }
        tl_nearest_offer(nearest, name);
    }
    return 0;
}

bool caen_attribute_fits(const caen_attribute *attribute, size_t size)
{
    if (attribute->format == CAEN_AS_UNSIGNED) {
        return size == attribute->least_bytes || size == attribute->most_bytes;
    }
    return size >= attribute->least_bytes && size <= attribute->most_bytes;
}
