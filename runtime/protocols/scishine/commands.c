#include "protocols/scishine/commands.h"

#include "base/memory.h"

/* The table is laid out by hand, to read like the manual's. */
// clang-format off
#define FIELD(label, type)       { (label), .kind = SCISHINE_##type }
#define BYTE(label, highest)     { (label), SCISHINE_UINT, 1, .most = (highest) }
#define PASSWORD(label)          { (label), SCISHINE_HEX, 4, .optional = false }
#define PASSWORD_OR_ZERO(label)  { (label), SCISHINE_HEX, 4, .optional = true }
#define TAG_OR_ANY               { "tagID", SCISHINE_TAG_ID, 1, .optional = true }
#define PLACE                    PASSWORD_OR_ZERO("accPwd"), BYTE("bank", 3), FIELD("offset", EBV)

static const scishine_command commands[] = {
    { "connect",             0x00, .answer = SCISHINE_IDENTITY,
      .fields = { PASSWORD_OR_ZERO("password"),
                  { "customNo", SCISHINE_UINT, 4, .optional = true, .most = 0xFFFFFFFE } } },
    { "config_get",          0x01, .answer = SCISHINE_PARAMETER,
      .fields = { FIELD("name", NAME) } },
    { "config_begin",        0x02, .answer = SCISHINE_NOTHING },
    { "config_set",          0x03, .fields = { FIELD("name", NAME), FIELD("value", VALUE) } },
    { "config_end",          0x04, .fields = { BYTE("act", 1) } },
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
// clang-format on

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
