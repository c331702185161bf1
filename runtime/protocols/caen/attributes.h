/* Internal: the attribute types of the manual's table 2.1. */
#pragma once

#include "base/text.h"

enum {
    CAEN_COMMAND_NAME = 0x01,
    CAEN_RESULT_CODE = 0x02,
    CAEN_EVENT_TYPE = 0x0E,
    CAEN_TAG_ID_LEN = 0x0F,
    CAEN_TIME_STAMP = 0x10,
    CAEN_TAG_ID = 0x11,
    CAEN_TAG_TYPE = 0x12,
    CAEN_CHANNEL_NAME = 0x1E,
    CAEN_CHANNEL_ADDRESS = 0x1F,
    CAEN_TRIGGER_NAME = 0x20,
    CAEN_TRIGGER_TYPE = 0x21,
    CAEN_READ_POINT_NAME = 0x22,
    CAEN_TAG_VALUE = 0x4D,
    CAEN_TAG_ADDRESS = 0x4E,
    CAEN_LENGTH = 0x50,
    CAEN_BIT_RATE = 0x51,
    CAEN_POWER_GET = 0x52,
    CAEN_PROTOCOL = 0x54,
    CAEN_READ_POINT_STATUS = 0x56,
    CAEN_BOOLEAN = 0x57,
    CAEN_IP_ADDRESS = 0x58,
    CAEN_IP_NET_MASK = 0x59,
    CAEN_IP_GATEWAY = 0x5A,
    CAEN_DESB_ENABLE = 0x5B,
    CAEN_FW_RELEASE = 0x5C,
    CAEN_DESB_STATUS = 0x5D,
    CAEN_EPC_PWD = 0x5E,
    CAEN_RF_ON_OFF = 0x5F,
    CAEN_BAUD_RATE = 0x60,
    CAEN_DATA_BITS = 0x61,
    CAEN_STOP_BITS = 0x62,
    CAEN_PARITY = 0x63,
    CAEN_FLOW_CTRL = 0x64,
    CAEN_DATE_TIME = 0x65,
    CAEN_SEL_UNSEL_OP = 0x66,
    CAEN_BITMASK = 0x67,
    CAEN_IO_REGISTER = 0x69,
    CAEN_CONFIG_PARAMETER = 0x6A,
    CAEN_CONFIG_VALUE = 0x6B,
    CAEN_NO_OF_TRIGGERS = 0x6C,
    CAEN_NO_OF_CHANNELS = 0x6D,
    CAEN_EVENT_MODE = 0x6E,
    CAEN_UPGRADE_TYPE = 0x6F,
    CAEN_UPGRADE_ARGUMENT = 0x70,
    CAEN_MEMORY_BANK = 0x71,
    CAEN_PAYLOAD = 0x72,
    CAEN_G2_PASSWORD = 0x73,
    CAEN_G2_NSI = 0x74,
    CAEN_Q_PARAMETER = 0x75,
    CAEN_READER_INFO = 0x76,
    CAEN_RF_REGULATION = 0x77,
    CAEN_RF_CHANNEL = 0x78,
    CAEN_RSSI = 0x7A,
    CAEN_OPTION = 0x7B,
    CAEN_XPC = 0x7C,
    CAEN_PC = 0x7D,
    CAEN_POWER_SET = 0x96,
    CAEN_SOURCE_NAME = 0xFB,
    CAEN_TYPE_COUNT = 0x100, /* the field has 16 bits, but no known type uses the upper 8 */
};

/* The bits of an inventory's Bitmask. */
enum {
    CAEN_FLAG_RSSI = 0x001,
    CAEN_FLAG_FRAMED = 0x002,
    CAEN_FLAG_CONTINUOUS = 0x004,
    CAEN_FLAG_COMPACT = 0x008,
    CAEN_FLAG_TID = 0x010,
    CAEN_FLAG_EVENT_TRIGGER = 0x020,
    CAEN_FLAG_XPC = 0x040,
    CAEN_FLAG_PC = 0x100,
};

enum { CAEN_EVENT_OBSERVED = 3, CAEN_EVENT_LOST = 4, CAEN_EVENT_PURGED = 5 };

typedef enum {
    CAEN_AS_UNSIGNED,
    CAEN_AS_SIGNED, /* 16 bits */
    CAEN_AS_BOOLEAN,
    CAEN_AS_TIME, /* 32 bits of seconds, then 32 of microseconds */
    CAEN_AS_TEXT,
    CAEN_AS_HEX,
    CAEN_AS_DATA,
} caen_format;

typedef struct {
    const char *name; /* NULL after the last */
    uint32_t number;
    uint32_t largest_setting; /* for a ConfigParameter, the limit of its ConfigValue; 0 for none */
} caen_choice;

typedef struct {
    const char *name;
    caen_format format;
    uint16_t least_bytes, most_bytes; /* a number has one width or the other, and is sent narrow */
    uint32_t largest;                 /* that may be sent; 0 for whatever fits */
    const caen_choice *choices;       /* NULL unless its values have names */
} caen_attribute;

/* NULL for a type that the manual does not list. */
const caen_attribute *caen_attribute_of(uint16_t type);
/* The type called `nearest->wanted`. If there is none: 0, and `nearest` holds a suggestion. */
uint16_t caen_attribute_named(tl_nearest *nearest);
/* Whether a value of `size` bytes is possible. */
bool caen_attribute_fits(const caen_attribute *attribute, size_t size);
