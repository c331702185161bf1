#include "protocols/caen/results.h"

#include "base/memory.h"

enum { SUCCESS = 0, TAG_NOT_PRESENT = 202 };

static const struct {
    uint16_t number;
    tl_code code;
    const char *name, *meaning;
} results[] = {
    { SUCCESS, TL_OK, "ERR_SUCCESS", "done" },
    { 102, TL_FAILED, "ERR_UNKNOWN", "the reader failed and gave no cause" },
    { 127, TL_UNSUPPORTED, "ERR_INVALIDCMD", "this model or firmware does not know the command" },
    { 183, TL_RANGE, "ERR_PWROUTRANGE",
      "the power is outside this reader's range (see its data sheet)" },
    { 200, TL_FAILED, "ERR_INVALIDPAR",
      "the reader refused a parameter, or the operation failed on the tag (check the password, "
      "the locks and the distance)" },
    { TAG_NOT_PRESENT, TL_NO_TAG, "ERR_TAGNOTPRESENT",
      "the tag did not answer (check its id, and that it is in the field)" },
    { 203, TL_FAILED, "ERR_TAGWRITE",
      "writing to the tag failed (move it closer, raise the power, or check the password)" },
    { 205, TL_RANGE, "ERR_TAGBADADDRESS",
      "the address lies outside the tag's memory (check the bank, offset and length)" },
    { 206, TL_UNSUPPORTED, "ERR_INVALIDFUNCTION",
      "the reader or the tag lacks this function (check the air protocol)" },
    { 209, TL_LOCKED, "ERR_LOCKED",
      "the tag's memory is locked (give the access password, unless the lock is permanent)" },
    { 210, TL_FAILED, "ERR_FAILED",
      "the operation failed; some firmware means by this that it is not supported" },

    /* CAEN's SDKs know these too. The manual does not, so their names only follow its style. */
    { 201, TL_FAILED, "ERR_SOURCEDISABLED",
      "the source is disabled (check that it has a read point)" },
    { 204, TL_FAILED, "ERR_TAGREAD",
      "reading the tag failed (move it closer, raise the power, or check the password)" },
    { 207, TL_FAILED, "ERR_TAGSELECT", "selecting the tag failed (check the id or the mask)" },
    { 211, TL_WEAK, "ERR_TAGPOWER",
      "the tag had too little power (move it closer, or raise the power)" },
    { 212, TL_FAILED, "ERR_NONSPECIFIC", "the tag reported an error and gave no cause" },
    { 213, TL_FAILED, "ERR_TAGKILL",
      "killing the tag failed (check the kill password, which must not be zero)" },
    { 215, TL_FAILED, "ERR_ANTENNAMISMATCH",
      "the antenna is badly matched (check the antenna, its cable and its connectors)" },
};

tl_result caen_result(uint16_t number)
{
    for (size_t i = 0; i < TL_COUNT(results); i++) {
        if (results[i].number == number) {
            return (tl_result){ .number = number,
                                .name = results[i].name,
                                .code = results[i].code,
                                .meaning = results[i].meaning };
        }
    }
    return (tl_result){ .number = number,
                        .code = TL_FAILED,
                        .meaning = "the reader gave a result code that its manual does not list" };
}

tl_result caen_inventory_result(uint16_t number)
{
    return caen_result(number == TAG_NOT_PRESENT ? SUCCESS : number);
}
