#include "protocols/ceyon/results.h"

#include "base/memory.h"

#define NO_TAG "no tag answered (hold it nearer the antenna)"
#define UNSTEADY " (hold one tag still, nearer the antenna and away from metal)"
#define COLLISION "several tags answered at once (leave one at this antenna)"
#define LINE_NOISE " (check the wiring and the link's settings)"
#define HARDWARE " (switch the reader off and on; if that does not help, have it repaired)"
#define RESERVED "the reader gave an error code that its manual reserves"

/* The manual describes A1 to A4 in Korean, so their names here only follow its style. */
static const struct {
    uint8_t number;
    tl_code code;
    const char *name, *meaning;
} results[] = {
    { 0x00, TL_FAILED, "No Error", "the reader refused, and gave no cause" },
    { 0x01, TL_UNSUPPORTED, "Unknown Command ID", "this model does not know the command" },
    { 0x02, TL_UNSUPPORTED, "Not Yet Implemented Command ID", "this firmware lacks the command" },
    { 0x03, TL_PROTOCOL, "Invalid Destination Address",
      "the command did not carry the reader's id" LINE_NOISE },
    { 0x04, TL_RANGE, "Invalid System Register Address", "the reader has no such register" },
    { 0x05, TL_NO_TAG, "Timeout Error", NO_TAG },
    { 0x06, TL_RANGE, "Invalid SLRC Register Address", "the radio chip has no such register" },
    { 0x07, TL_RANGE, "Out of System Register Address Range",
      "the address lies past the reader's last register" },
    { 0x08, TL_RANGE, "Out of SLRC Register Address Range",
      "the address lies past the radio chip's last register" },
    { 0x09, TL_RANGE, "Out of RF Channel Number",
      "this model has no such channel (name those that it has in the option points)" },
    { 0x0A, TL_RANGE, "Out of Bit Range", "the register has no such bit" },
    { 0x0B, TL_RANGE, "Invalid Bit Value", "the bit cannot have that value" },
    { 0x0C, TL_PROTOCOL, "Check Sum Error", "the command was damaged on its way" LINE_NOISE },
    { 0x0D, TL_FAILED, "Write Command Fail",
      "writing failed (is the tag locked, too small, or too far away?)" },
    { 0x0E, TL_FAILED, "Read Command Fail",
      "reading failed (is the tag too small, or too far away?)" },
    { 0x0F, TL_RANGE, "Long Data Length", "this model takes at most 32 bytes in one command" },
    { 0x10, TL_RANGE, "RF Channel Disabled",
      "the channel is switched off (name it in the option points)" },
    { 0x11, TL_FAILED, "SLRC Reset Error", "the radio chip did not start" HARDWARE },
    { 0x12, TL_FAILED, "SLRC Parallel Bus Error", "the radio chip cannot be reached" HARDWARE },
    { 0x13, TL_FAILED, "Max Timeslot Error", "more than 255 time slots were called for" },
    { 0x14, TL_UNSUPPORTED, "Not Supported RF Protocol",
      "the reader does not speak this kind of tag's protocol" },
    { 0x15, TL_FAILED, "ICODE Wrong Command Parameter",
      "a parameter does not suit the tag (check the address and the length)" },
    { 0x16, TL_NO_TAG, "ICODE Timeout", NO_TAG },
    { 0x17, TL_NO_TAG, "ICODE No Tag", NO_TAG },
    { 0x18, TL_WEAK, "ICODE CRC Error", "the tag's answer was damaged" UNSTEADY },
    { 0x19, TL_MANY_TAGS, "ICODE Collision Error", COLLISION },
    { 0x1A, TL_WEAK, "ICODE SNR Error", "the tag's serial number was misread" UNSTEADY },
    { 0x1B, TL_WEAK, "ICODE Count Error", "the tag's answer had the wrong length" UNSTEADY },
    { 0x1C, TL_FAILED, "RFU", RESERVED },
    { 0x1D, TL_WEAK, "ICODE Invalid Quit Value",
      "the acknowledgement between reader and tag was wrong" UNSTEADY },
    { 0x1E, TL_MANY_TAGS, "ICODE Weak Collision Error", COLLISION },
    { 0x1F, TL_FAILED, "ICODE Write Fail",
      "the tag did not take the data (is it locked, or too far away?)" },
    { 0x20, TL_FAILED, "ICODE Halt Fail", "the tag did not halt" UNSTEADY },
    { 0x21, TL_UNSUPPORTED, "ICODE Not implemented Error",
      "the reader lacks this function for this kind of tag" },
    { 0x22, TL_FAILED, "RFU", RESERVED },
    { 0x23, TL_FAILED, "RFU", RESERVED },
    { 0x24, TL_FAILED, "RFU", RESERVED },
    { 0x25, TL_FAILED, "RFU", RESERVED },
    { 0x26, TL_FAILED, "RFU", RESERVED },
    { 0x27, TL_FAILED, "Family Code Mismatch", "the tag has another family code than the reader" },
    { 0x28, TL_FAILED, "Application Code Mismatch",
      "the tag has another application code than the reader" },
    { 0x29, TL_WEAK, "ICODE Framing Error", "the tag's answer was malformed" UNSTEADY },
    { 0x2A, TL_FAILED, "Carrier Disabled", "the reader's radio field is switched off" },
    { 0xA1, TL_BUSY, "Command During Write", "the reader is still writing a tag (try again)" },
    { 0xA2, TL_BUSY, "Command During Read", "the reader is still waiting for a tag (try again)" },
    { 0xA3, TL_RANGE, "Write Data Too Long", "a write takes at most 112 bytes" },
    { 0xA4, TL_PROTOCOL, "Length Mismatch",
      "the command's data was not as long as it said" LINE_NOISE },
};

tl_result ceyon_refusal(uint8_t number)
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
                        .meaning = "the reader gave an error code that its manual does not list" };
}
