#include "protocols/m100/commands.h"

#include "base/memory.h"
#include "protocols/results.h"

/* The table is laid out by hand, to read like the manual's. */
// clang-format off
#define FIELD(label, type)            { (label), .kind = M100_##type }
#define UINT(label, bytes, low, high) { (label), M100_UINT, (bytes), (low), .most = (high) }
#define BYTE(label, high)             UINT(label, 1, 0, high)
#define WORD(label)                   UINT(label, 2, 0, 0xFFFF)
#define PASSWORD                      { "password", M100_PASSWORD, 4, .optional = true }
#define PLACE                         PASSWORD, BYTE("bank", 3), WORD("offset")
#define TRUNCATE                      { "truncate", M100_FLAG, 1, 0, 0x80, .optional = true }
#define SELECT                        BYTE("sel", 0x9F), UINT("pointer", 4, 0, 0xFFFFFFFF), \
                                      BYTE("bits", 255), TRUNCATE, FIELD("mask", MASK)
#define TAG                           FIELD("tag", TAG)
#define DONE                          FIELD("status", STATUS)

static const m100_command commands[] = {
    { "GetModuleInfo",   0x03, { BYTE("kind", 2) }, { BYTE("kind", 2), FIELD("text", TEXT) } },
    { "SinglePolling",   .code = 0x22 },
    { "MultiplePolling", 0x27, .request = { { "reserved", M100_RESERVED, 1, .most = 0x22 },
                                            WORD("count") } },
    { "StopPolling",     0x28, .answer = { DONE } },
    { "SetSelect",       0x0C, { SELECT }, { DONE } },
    { "GetSelect",       0x0B, .answer = { SELECT } },
    { "SetSelectMode",   0x12, { BYTE("mode", 2) }, { DONE } },
    { "ReadData",        0x39, { PLACE, UINT("words", 2, 1, 128) }, { TAG, FIELD("data", DATA) } },
    { "WriteData",       0x49, { PLACE, { "data", M100_COUNTED, 2, 1, .most = 32 } },
                               { TAG, DONE } },
    { "LockTag",         0x82, { PASSWORD, UINT("payload", 3, 0, 0xFFFFF) }, { TAG, DONE } },
    { "KillTag",         0x65, { { "password", M100_PASSWORD, .width = 4 } }, { TAG, DONE } },
    { "GetQuery",        0x0D, .answer = { WORD("query") } },
    { "SetQuery",        0x0E, { WORD("query") }, { DONE } },
    { "GetPower",        0xB7, .answer = { WORD("power") } },
    { "SetPower",        0xB6, { WORD("power") }, { DONE } },
    { "GetRegion",       0x08, .answer = { BYTE("region", 6) } },
    { "SetRegion",       0x07, { UINT("region", 1, 1, 6) }, { DONE } },
    { "GetChannel",      0xAA, .answer = { BYTE("channel", 255) } },
    { "SetChannel",      0xAB, { BYTE("channel", 255) }, { DONE } },
    { "SetHopping",      0xAD, { { "on", M100_FLAG, 1, .most = 0xFF } }, { DONE } },
    { "SetHopList",      0xA9, { { "channels", M100_COUNTED, 1, .most = 255 } }, { DONE } },
    { "ControlPin",      0x1A, { BYTE("action", 2), UINT("pin", 1, 1, 4), BYTE("value", 1) },
                               { BYTE("action", 2), BYTE("pin", 4), BYTE("value", 1) } },
    { "SetBaud",         0x11, .request = { UINT("hundreds", 2, 1, 0xFFFF) } },
    { "Sleep",           0x17, .answer = { DONE } },
    { "SetSleepTime",    0x1D, { BYTE("minutes", 30) }, { BYTE("minutes", 30) } },
};
// clang-format on

static const tl_result failures[] = {
    { 0x09, "Read Fail", TL_NO_TAG, "the tag did not answer (hold it nearer the antenna)" },
    { 0x10, "Write Fail", TL_FAILED, "the tag did not confirm the write (check the distance)" },
    { 0x12, "Kill Fail", TL_FAILED,
      "the tag did not confirm the kill (check the kill password and the distance)" },
    { 0x13, "Lock Fail", TL_FAILED,
      "the tag did not confirm the lock (check the password and the distance)" },
    { 0x15, "Inventory Fail", TL_OK, "no tag answered, or one answered with a wrong CRC" },
    { 0x16, "Access Fail", TL_DENIED, "the tag did not accept the access password" },
    { 0x17, "Command Error", TL_UNSUPPORTED, "the module did not take the command" },
    { 0x20, "FHSS Fail", TL_BUSY, "the module found no free channel (is another reader near?)" },
    { 0xD0, "Tag Error", TL_FAILED, "the tag refused (one whose kill password is zero does)" },
};

/* By the low half of a code from A0 to DF, which is Gen2's own. */
static const tl_result tag_errors[] = {
    { 0x3, NULL, TL_RANGE,
      "the address lies outside the tag's memory (check the bank, offset and length)" },
    { 0x4, NULL, TL_LOCKED,
      "the tag's memory is locked (give the access password, unless the lock is permanent)" },
    { 0xB, NULL, TL_WEAK, "the tag had too little power (move it closer, or raise the power)" },
};

const m100_command *m100_command_at(size_t index)
{
    return index < TL_COUNT(commands) ? &commands[index] : NULL;
}

const m100_command *m100_command_of(uint8_t code)
{
    for (size_t i = 0; i < TL_COUNT(commands); i++) {
        if (commands[i].code == code) {
            return &commands[i];
        }
    }
    return NULL;
}

tl_result m100_result(uint8_t failure)
{
    tl_result result = tl_result_in(failures, TL_COUNT(failures), failure,
                                    "the module gave an error code that its manual does not list");
    if (!result.name && failure >= 0xA0 && failure <= 0xDF) {
        result = tl_result_in(tag_errors, TL_COUNT(tag_errors), failure & 0xF,
                              "the tag refused, and gave no cause");
        result.number = failure;
        result.name = "Tag Error";
    }
    return result;
}

bool m100_can_fail_with(uint8_t code, uint8_t failure)
{
    static const struct {
        uint8_t code, no_answer, tag_error;
    } owners[] = { { M100_READ, 0x09, 0xA0 },
                   { M100_WRITE, 0x10, 0xB0 },
                   { M100_LOCK, 0x13, 0xC0 },
                   { M100_KILL, 0x12, 0xD0 } };
    for (size_t i = 0; i < TL_COUNT(owners); i++) {
        if (failure == owners[i].no_answer || (failure & 0xF0) == owners[i].tag_error) {
            return code == owners[i].code;
        }
    }
    return failure == M100_NO_TAG ? m100_is_poll(code)
                                  : failure != M100_ACCESS_FAILED || m100_is_access(code);
}
