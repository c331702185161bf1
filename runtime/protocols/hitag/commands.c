#include "protocols/hitag/commands.h"

#include "base/memory.h"

// clang-format off
#define U8(name, least, most) { name, TL_INTEGER, 1, least, most }
#define BYTES(name, size) { name, TL_DATA, size, 0, 0 }
#define UID(size) { "uid", TL_HEX, size, 0, 0 }
#define PAGE U8("page", 0, 63)
#define BLOCK U8("block", 0, 15)
#define TIME U8("time", 0, 255)

static const hitag_command commands[] = {
    { "Get_VersionNum",    0x51, HITAG_SYSTEM,     .reply = BYTES("version", 6) },
    { "BUZ_control",       0x52, HITAG_SYSTEM,     .request = { TIME } },
    { "LED_control",       0x53, HITAG_SYSTEM,     .request = { U8("led", 0, 1), TIME } },
    { "SET_ANT",           0x54, HITAG_SYSTEM,     .request = { U8("flag", 0, 255) } },
    { "EM4100_GetUID",     0x57, HITAG_FIND_TAG,   .reply = UID(5) },

    { "HitagS_Request",    0x58, HITAG_FIND_TAG,   .reply = UID(4) },
    { "HitagS_Select",     0x59, HITAG_SELECT_TAG, .request = { UID(4) }, BYTES("config", 4) },
    { "HitagS_Quiet",      0x5C, HITAG_USE_TAG,    .request = { { 0 } } },
    { "HitagS_ReadPage",   0x5A, HITAG_USE_TAG,    .request = { PAGE }, BYTES("data", 4) },
    { "HitagS_WritePage",  0x5B, HITAG_USE_TAG,    .request = { PAGE, BYTES("data", 4) } },
    { "HitagS_LockPage",   0x60, HITAG_USE_TAG,    .request = { U8("group", 1, 10) } },

    { "Hitag1_Request",    0x70, HITAG_FIND_TAG,   .reply = UID(4) },
    { "Hitag1_Select",     0x71, HITAG_SELECT_TAG, .request = { UID(4) }, BYTES("config", 4) },
    { "Hitag1_Halt",       0x72, HITAG_USE_TAG,    .request = { { 0 } } },
    { "Hitag1_ReadPage",   0x75, HITAG_USE_TAG,    .request = { PAGE }, BYTES("data", 4) },
    { "Hitag1_ReadBlock",  0x76, HITAG_USE_TAG,    .request = { BLOCK }, BYTES("data", 16) },
    { "Hitag1_WritePage",  0x77, HITAG_USE_TAG,    .request = { PAGE, BYTES("data", 4) } },
    { "Hitag1_WriteBlock", 0x78, HITAG_USE_TAG,    .request = { BLOCK, BYTES("data", 16) } },
};
// clang-format on

const hitag_command *hitag_command_at(size_t index)
{
    return index < TL_COUNT(commands) ? &commands[index] : NULL;
}

const hitag_command *hitag_command_of(uint8_t code)
{
    for (size_t i = 0; i < TL_COUNT(commands); i++) {
        if (commands[i].code == code) {
            return &commands[i];
        }
    }
    return NULL;
}

/* The driver gets back in step by asking for the version, so nothing that another command could
 * have caused may pass for that reply, not even a failure. Any other length may: firmware varies.
 */
static bool can_only_be_version(uint8_t status, size_t size)
{
    for (size_t i = 0; i < TL_COUNT(commands); i++) {
        if (commands[i].code != HITAG_GET_VERSION && hitag_reply_fits(&commands[i], status, size)) {
            return false;
        }
    }
    return true;
}

bool hitag_reply_fits(const hitag_command *command, uint8_t status, size_t size)
{
    if (command->code == HITAG_GET_VERSION) {
        return can_only_be_version(status, size);
    }
    return status != HITAG_OK || size == command->reply.size;
}
