#include "protocols/ceyon/results.h"

#include "base/memory.h"
#include "protocols/results.h"

#define NO_TAG "no tag answered (hold it nearer the antenna)"
#define UNSTEADY " (hold one tag still, nearer the antenna and away from metal)"
#define COLLISION "several tags answered at once (leave one at this antenna)"
#define LINE_NOISE " (check the wiring and the link's settings)"
#define HARDWARE " (switch the reader off and on; if that does not help, have it repaired)"
#define RESERVED "the reader gave an error code that its manual reserves"

/* The manual describes A1 to A4 in Korean, so their names here only follow its style. */
static const tl_result results[] = {
    { 0x00, "No Error", TL_FAILED, "the reader refused, and gave no cause" },
    { 0x01, "Unknown Command ID", TL_UNSUPPORTED, "this model does not know the command" },
    { 0x02, "Not Yet Implemented Command ID", TL_UNSUPPORTED, "this firmware lacks the command" },
    { 0x03, "Invalid Destination Address", TL_PROTOCOL,
      "the command did not carry the reader's id" LINE_NOISE },
    { 0x04, "Invalid System Register Address", TL_RANGE, "the reader has no such register" },
    { 0x05, "Timeout Error", TL_NO_TAG, NO_TAG },
    { 0x06, "Invalid SLRC Register Address", TL_RANGE, "the radio chip has no such register" },
    { 0x07, "Out of System Register Address Range", TL_RANGE,
      "the address lies past the reader's last register" },
    { 0x08, "Out of SLRC Register Address Range", TL_RANGE,
      "the address lies past the radio chip's last register" },
    { 0x09, "Out of RF Channel Number", TL_RANGE,
      "this model has no such channel (name those that it has in the option points)" },
    { 0x0A, "Out of Bit Range", TL_RANGE, "the register has no such bit" },
    { 0x0B, "Invalid Bit Value", TL_RANGE, "the bit cannot have that value" },
    { 0x0C, "Check Sum Error", TL_PROTOCOL, "the command was damaged on its way" LINE_NOISE },
    { 0x0D, "Write Command Fail", TL_FAILED,
      "writing failed (is the tag locked, too small, or too far away?)" },
    { 0x0E, "Read Command Fail", TL_FAILED,
      "reading failed (is the tag too small, or too far away?)" },
    { 0x0F, "Long Data Length", TL_RANGE, "this model takes at most 32 bytes in one command" },
    { 0x10, "RF Channel Disabled", TL_RANGE,
      "the channel is switched off (name it in the option points)" },
    { 0x11, "SLRC Reset Error", TL_FAILED, "the radio chip did not start" HARDWARE },
    { 0x12, "SLRC Parallel Bus Error", TL_FAILED, "the radio chip cannot be reached" HARDWARE },
    { 0x13, "Max Timeslot Error", TL_FAILED, "more than 255 time slots were called for" },
    { 0x14, "Not Supported RF Protocol", TL_UNSUPPORTED,
      "the reader does not speak this kind of tag's protocol" },
    { 0x15, "ICODE Wrong Command Parameter", TL_FAILED,
      "a parameter does not suit the tag (check the address and the length)" },
    { 0x16, "ICODE Timeout", TL_NO_TAG, NO_TAG },
    { 0x17, "ICODE No Tag", TL_NO_TAG, NO_TAG },
    { 0x18, "ICODE CRC Error", TL_WEAK, "the tag's answer was damaged" UNSTEADY },
    { 0x19, "ICODE Collision Error", TL_MANY_TAGS, COLLISION },
    { 0x1A, "ICODE SNR Error", TL_WEAK, "the tag's serial number was misread" UNSTEADY },
    { 0x1B, "ICODE Count Error", TL_WEAK, "the tag's answer had the wrong length" UNSTEADY },
    { 0x1C, "RFU", TL_FAILED, RESERVED },
    { 0x1D, "ICODE Invalid Quit Value", TL_WEAK,
      "the acknowledgement between reader and tag was wrong" UNSTEADY },
    { 0x1E, "ICODE Weak Collision Error", TL_MANY_TAGS, COLLISION },
    { 0x1F, "ICODE Write Fail", TL_FAILED,
      "the tag did not take the data (is it locked, or too far away?)" },
    { 0x20, "ICODE Halt Fail", TL_FAILED, "the tag did not halt" UNSTEADY },
    { 0x21, "ICODE Not implemented Error", TL_UNSUPPORTED,
      "the reader lacks this function for this kind of tag" },
    { 0x22, "RFU", TL_FAILED, RESERVED },
    { 0x23, "RFU", TL_FAILED, RESERVED },
    { 0x24, "RFU", TL_FAILED, RESERVED },
    { 0x25, "RFU", TL_FAILED, RESERVED },
    { 0x26, "RFU", TL_FAILED, RESERVED },
    { 0x27, "Family Code Mismatch", TL_FAILED, "the tag has another family code than the reader" },
    { 0x28, "Application Code Mismatch", TL_FAILED,
      "the tag has another application code than the reader" },
    { 0x29, "ICODE Framing Error", TL_WEAK, "the tag's answer was malformed" UNSTEADY },
    { 0x2A, "Carrier Disabled", TL_FAILED, "the reader's radio field is switched off" },
    { 0xA1, "Command During Write", TL_BUSY, "the reader is still writing a tag (try again)" },
    { 0xA2, "Command During Read", TL_BUSY, "the reader is still waiting for a tag (try again)" },
    { 0xA3, "Write Data Too Long", TL_RANGE, "a write takes at most 112 bytes" },
    { 0xA4, "Length Mismatch", TL_PROTOCOL,
      "the command's data was not as long as it said" LINE_NOISE },
};

tl_result ceyon_result(uint8_t number)
{
    return tl_result_in(results, TL_COUNT(results), number,
                        "the reader gave an error code that its manual does not list");
}
