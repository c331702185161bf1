#include "protocols/ceyon/uid.h"

enum { ISO_15693_MARK = 0xE0, LAST = CEYON_UID_BYTES - 1 };

/* One UID in 256 has E0 at both ends, and then the maker's code decides the byte order. Tags read
 * earlier are not considered, so that a tag always gets the same id. */
static int score_as_uid_start(uint8_t first, uint8_t second)
{
    /* ST, NXP, Infineon, Texas Instruments, Fujitsu, EM */
    static const uint8_t common_makers[] = { 0x02, 0x04, 0x05, 0x07, 0x08, 0x16 };
    if (first != ISO_15693_MARK) {
        return 0;
    }
    return memchr(common_makers, second, sizeof common_makers) ? 2 : 1;
}

void ceyon_uid_orient(uint8_t uid[CEYON_UID_BYTES], ceyon_uid_order order)
{
    bool reversed = order == CEYON_REVERSED;
    if (order == CEYON_BY_E0) {
        reversed =
            score_as_uid_start(uid[LAST], uid[LAST - 1]) > score_as_uid_start(uid[0], uid[1]);
    }
    for (size_t i = 0; reversed && i < CEYON_UID_BYTES / 2; i++) {
        uint8_t byte = uid[i];
        uid[i] = uid[LAST - i];
        uid[LAST - i] = byte;
    }
}
