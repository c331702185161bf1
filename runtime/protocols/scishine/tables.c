#include "protocols/scishine/tables.h"

#include "base/memory.h"

enum { CONNECT = 0x00, CONFIG_END = 0x04 };

/* The tables are laid out by hand, to read like the manual's. */
// clang-format off
#define FIELD(label, type)       { (label), .kind = SCISHINE_##type }
#define BYTE(label, highest)     { (label), SCISHINE_UINT, 1, .most = (highest) }
#define PASSWORD(label)          { (label), SCISHINE_HEX, 4, .optional = false }
#define PASSWORD_OR_ZERO(label)  { (label), SCISHINE_HEX, 4, .optional = true }
#define TAG_OR_ANY               { "tagID", SCISHINE_TAG_ID, 1, .optional = true }
#define PLACE                    PASSWORD_OR_ZERO("accPwd"), BYTE("bank", 3), FIELD("offset", EBV)

static const scishine_command commands[] = {
    { "connect",             CONNECT, .answer = SCISHINE_IDENTITY,
      .fields = { PASSWORD_OR_ZERO("password"),
                  { "customNo", SCISHINE_UINT, 4, .optional = true, .most = 0xFFFFFFFE } } },
    { "config_get",          0x01, .answer = SCISHINE_PARAMETER,
      .fields = { FIELD("name", NAME) } },
    { "config_begin",        0x02, .answer = SCISHINE_NOTHING },
    { "config_set",          0x03, .fields = { FIELD("name", NAME), FIELD("value", VALUE) } },
    { "config_end",          CONFIG_END, .fields = { BYTE("act", 1) } },
    { "tag_inventory_auto",  0x2E,
      .fields = { { "report", SCISHINE_NO_REPORT, 1, .optional = true } } },
    { "tag_inventory_stop",  0x2F, .answer = SCISHINE_NOTHING },
    { "tag_inventory_query", 0x30, .answer = SCISHINE_TAG_LIST },
    { "tag_access_read",     0x31, .answer = SCISHINE_TAG_DATA,
      .fields = { PLACE, FIELD("words", WORDS), TAG_OR_ANY } },
    { "tag_access_write",    0x32, .answer = SCISHINE_TAG,
      .fields = { PLACE, FIELD("data", DATA), TAG_OR_ANY } },
    { "tag_access_lock",     0x33,
      .fields = { PASSWORD_OR_ZERO("accPwd"), FIELD("lckData", LOCK), FIELD("tagID", TAG_ID) } },
    { "tag_access_kill",     0x34,
      .fields = { PASSWORD_OR_ZERO("accPwd"), PASSWORD("killPwd"), TAG_OR_ANY } },
    { "connpwd_set",         0xEE, .fields = { PASSWORD_OR_ZERO("oldPwd"), PASSWORD("newPwd") } },
    { "disconnect",          0xEF, .answer = SCISHINE_NOTHING },
};

static const scishine_parameter parameters[] = {
    {   1, "invRspTm",     2, -1, 32767 },
    {   2, "invBufTm",     1,  0, 31 },
    {   3, "invSess",      1,  0, 3 },
    {   4, "invQMax",      1,  0, 15 },
    {   5, "invQMin",      1,  0, 4 },
    {   6, "invQMinTries", 1,  0, 15 },
    {   7, "invIdleMin",   1,  0, 255 },
    {   8, "invIdleFract", 1,  1, 255 },
    {  21, "rfAntMask",    1,  0, 255 },
    {  22, "rfGain",       1,  0, 31 },
    {  23, "rfCenter",     4,  1, UINT32_MAX },
    {  24, "rfDeviation",  2,  1, UINT16_MAX },
    {  25, "rfStep",       2,  1, UINT16_MAX },
    { 253, "beepEnable",   1,  0, 1 },
    { 255, "linkHoldSec",  1,  0, 255 },
};
// clang-format on

static const tl_result results[] = {
    { -50, "SSE_CMD_INV", TL_UNSUPPORTED,
      "the reader does not know the command, or does not take it now, as between config_begin and "
      "config_end" },
    { -51, "SSE_INPUT_INV", TL_RANGE, "the reader refused a value (see this model's data sheet)" },
    { -80, "SSE_TAG_MEM_OVR", TL_RANGE,
      "the address lies outside the tag's memory (check the bank, offset and length)" },
    { -81, "SSE_TAG_MEM_LCK", TL_LOCKED,
      "the tag's memory is locked (give the access password, unless the lock is permanent)" },
    { -82, "SSE_TAG_PWR", TL_WEAK,
      "the tag had too little power (move it closer, or raise rfGain)" },
    { -127, "SSE_FAIL", TL_FAILED,
      "the reader failed and gave no cause (with a tag, check the password and the distance)" },
};

const scishine_command *scishine_command_at(size_t index)
{
    return index < TL_COUNT(commands) ? &commands[index] : NULL;
}

const scishine_command *scishine_command_of(uint8_t code)
{
    for (size_t i = 0; i < TL_COUNT(commands); i++) {
        if (commands[i].code == code) {
            return &commands[i];
        }
    }
    return NULL;
}

const scishine_parameter *scishine_parameter_of(int64_t number)
{
    for (size_t i = 0; i < TL_COUNT(parameters); i++) {
        if (parameters[i].number == number) {
            return &parameters[i];
        }
    }
    return NULL;
}

const scishine_parameter *scishine_parameter_named(tl_nearest *nearest)
{
    for (size_t i = 0; i < TL_COUNT(parameters); i++) {
        if (strcmp(parameters[i].name, nearest->wanted) == 0) {
            return &parameters[i];
        }
        tl_nearest_offer(nearest, parameters[i].name);
    }
    return NULL;
}

int64_t scishine_parameter_read(const scishine_parameter *parameter, tl_cursor *cursor)
{
    int64_t value = (int64_t)tl_cursor_uint(cursor, parameter->width);
    bool is_negative = parameter->least < 0 && value > parameter->most;
    return is_negative ? value - ((int64_t)1 << 8 * parameter->width) : value;
}

tl_result scishine_result(uint8_t code, int32_t number)
{
    /* Above 0 is a success with a remark. For these two commands the remark undoes it. */
    if (number > 0 && code == CONNECT) {
        return (tl_result){ number, NULL, TL_DENIED,
                            "the reader refused the connection (check the options password and "
                            "custom_number)" };
    }
    if (number > 0 && code == CONFIG_END) {
        return (tl_result){ number, NULL, TL_FAILED,
                            "the reader could not store the parameters, and has dropped them" };
    }
    if (number >= 0) {
        return (tl_result){ number, number ? NULL : "SSE_SUCCESS", TL_OK, "done" };
    }
    for (size_t i = 0; i < TL_COUNT(results); i++) {
        if (results[i].number == number) {
            return results[i];
        }
    }
    return (tl_result){ number, NULL, TL_FAILED,
                        "the reader gave an error code that its manual does not list" };
}
