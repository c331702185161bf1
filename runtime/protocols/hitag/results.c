#include "protocols/hitag/results.h"

tl_result hitag_result(const hitag_command *command, uint8_t status)
{
    static const tl_result failures[] = {
        [HITAG_SYSTEM] = { HITAG_FAIL, "FAIL", TL_FAILED, "the module refused and gave no cause" },
        [HITAG_FIND_TAG] = { HITAG_FAIL, "FAIL", TL_NO_TAG,
                             "no tag of that kind answered (hold one, alone, near the antenna)" },
        [HITAG_SELECT_TAG] = { HITAG_FAIL, "FAIL", TL_NO_TAG,
                               "the tag did not answer (check its id, and that it is in the "
                               "field)" },
        [HITAG_USE_TAG] = { HITAG_FAIL, "FAIL", TL_FAILED,
                            "the tag has left, or that page is locked, secret or not on its chip" },
    };
    if (status == HITAG_OK) {
        return (tl_result){ HITAG_OK, "OK", TL_OK, "done" };
    }
    if (status == HITAG_FAIL) {
        return failures[command->purpose];
    }
    return (tl_result){ status, NULL, TL_FAILED,
                        "the module gave a status that its manual does not list" };
}
