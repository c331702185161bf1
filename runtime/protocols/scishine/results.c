#include "protocols/scishine/results.h"

#include "base/memory.h"
#include "protocols/results.h"

enum { CONNECT = 0x00, CONFIG_END = 0x04 };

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

tl_result scishine_result(uint8_t code, int32_t number)
{
    /* A number above 0 is a success with a remark. For these two commands the remark means that
     * they failed. */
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
    return tl_result_in(results, TL_COUNT(results), number,
                        "the reader gave an error code that its manual does not list");
}
