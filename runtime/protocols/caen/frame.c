#include "protocols/caen/frame.h"

#include "base/memory.h"
#include "protocols/caen/attributes.h"
#include "protocols/caen/commands.h"

enum { ANY = -1, KILL_MESSAGE_BYTES = 26 };

caen_start caen_frame_start(tl_bytes input)
{
    static const int pattern[] = {
        0, CAEN_FIXED_RESPONSE, ANY, ANY, 0, 0, CAEN_VENDOR_ID >> 8, CAEN_VENDOR_ID & 0xFF,
    };
    for (size_t i = 0; i < TL_COUNT(pattern); i++) {
        if (i == input.size) {
            return CAEN_MAYBE_HEADER;
        }
        if (pattern[i] != ANY && pattern[i] != input.data[i]) {
            return CAEN_NO_HEADER;
        }
    }
    return CAEN_HEADER;
}

static const char *const wrong_length = "a message's length disagrees with its AVPs";

/* The only message that may hold an AVP of type 0. */
static bool may_be_kill_message(tl_bytes input, size_t message_size)
{
    tl_cursor body = tl_cursor_over(tl_bytes_after(input, CAEN_HEADER_BYTES));
    return message_size == KILL_MESSAGE_BYTES && caen_take_command(&body) == CAEN_REPORT_BUFFER;
}

static const char *avp_fault(tl_bytes input, caen_avp_header avp, size_t offset,
                             size_t message_size)
{
    bool first = offset == CAEN_HEADER_BYTES;
    if (first && avp.type != CAEN_COMMAND_NAME) {
        return "a message does not open with CommandName";
    }
    /* The next message shows by its CommandName, or by its header: that reads as type 0. */
    bool next_message = (!first && avp.type == CAEN_COMMAND_NAME) ||
                        (avp.type == 0 && !may_be_kill_message(input, message_size));
    if (next_message || avp.length < CAEN_AVP_HEADER_BYTES || offset + avp.length > message_size) {
        return wrong_length;
    }
    const caen_attribute *attribute = caen_attribute_of(avp.type);
    if (attribute && !caen_attribute_fits(attribute, (size_t)avp.length - CAEN_AVP_HEADER_BYTES)) {
        return "an attribute has the wrong size";
    }
    return NULL;
}

caen_step caen_frame_measure(tl_bytes input, size_t *checked)
{
    if (input.size < CAEN_HEADER_BYTES) {
        return (caen_step){ 0 };
    }
    size_t length = caen_header_of(input).length;
    size_t size = length ? length : CAEN_OPENING_BYTES;
    if (size < CAEN_OPENING_BYTES) {
        return (caen_step){ .fault = wrong_length };
    }
    *checked = *checked ? *checked : CAEN_HEADER_BYTES;
    while (*checked < size) {
        if (size - *checked < CAEN_AVP_HEADER_BYTES) {
            return (caen_step){ .fault = wrong_length };
        }
        tl_cursor cursor = tl_cursor_over(tl_bytes_after(input, *checked));
        caen_avp_header avp = caen_take_avp_header(&cursor);
        if (cursor.overrun) {
            return (caen_step){ 0 };
        }
        const char *fault = avp_fault(input, avp, *checked, size);
        if (fault) {
            return (caen_step){ .fault = fault };
        }
        *checked += avp.length;
    }
    return (caen_step){ .size = input.size < size ? 0 : size };
}
