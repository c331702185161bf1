#include "protocols/caen/results.h"

#include "base/memory.h"
#include "protocols/results.h"

enum { SUCCESS = 0, TAG_NOT_PRESENT = 202 };

static const tl_result results[] = {
    { SUCCESS, "ERR_SUCCESS", TL_OK, "done" },
    { 102, "ERR_UNKNOWN", TL_FAILED, "the reader failed and gave no cause" },
    { 127, "ERR_INVALIDCMD", TL_UNSUPPORTED, "this model or firmware does not know the command" },
    { 183, "ERR_PWROUTRANGE", TL_RANGE,
      "the power is outside this reader's range (see its data sheet)" },
    { 200, "ERR_INVALIDPAR", TL_FAILED,
      "the reader refused a parameter, or the operation failed on the tag (check the password, "
      "the locks and the distance)" },
    { TAG_NOT_PRESENT, "ERR_TAGNOTPRESENT", TL_NO_TAG,
      "the tag did not answer (check its id, and that it is in the field)" },
    { 203, "ERR_TAGWRITE", TL_FAILED,
      "writing to the tag failed (move it closer, raise the power, or check the password)" },
    { 205, "ERR_TAGBADADDRESS", TL_RANGE,
      "the address lies outside the tag's memory (check the bank, offset and length)" },
    { 206, "ERR_INVALIDFUNCTION", TL_UNSUPPORTED,
      "the reader or the tag lacks this function (check the air protocol)" },
    { 209, "ERR_LOCKED", TL_LOCKED,
      "the tag's memory is locked (give the access password, unless the lock is permanent)" },
    { 210, "ERR_FAILED", TL_FAILED,
      "the operation failed; some firmware means by this that it is not supported" },

    /* CAEN's SDKs know these too. The manual does not, so their names only follow its style. */
    { 201, "ERR_SOURCEDISABLED", TL_FAILED,
      "the source is disabled (check that it has a read point)" },
    { 204, "ERR_TAGREAD", TL_FAILED,
      "reading the tag failed (move it closer, raise the power, or check the password)" },
    { 207, "ERR_TAGSELECT", TL_FAILED, "selecting the tag failed (check the id or the mask)" },
    { 211, "ERR_TAGPOWER", TL_WEAK,
      "the tag had too little power (move it closer, or raise the power)" },
    { 212, "ERR_NONSPECIFIC", TL_FAILED, "the tag reported an error and gave no cause" },
    { 213, "ERR_TAGKILL", TL_FAILED,
      "killing the tag failed (check the kill password, which must not be zero)" },
    { 215, "ERR_ANTENNAMISMATCH", TL_FAILED,
      "the antenna is badly matched (check the antenna, its cable and its connectors)" },
};

tl_result caen_result(uint16_t number)
{
    return tl_result_in(results, TL_COUNT(results), number,
                        "the reader gave a result code that its manual does not list");
}

tl_result caen_inventory_result(uint16_t number)
{
    return caen_result(number == TAG_NOT_PRESENT ? SUCCESS : number);
}
