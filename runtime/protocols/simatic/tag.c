#include "protocols/simatic/tag.h"

#include "base/limits.h"
#include "protocols/simatic/xml.h"

#include <ctype.h>

enum { TID_BANK = 2, PC_BYTES = 2, MAX_XPC_BYTES = 4, MAX_SIGNAL = 255, DEGREES_IN_TURN = 360 };

static tl_bytes within(tl_bytes bytes, size_t most)
{
    return bytes.size <= most ? bytes : tl_bytes_of("", 0);
}

/* An event that the manual does not list is no ground for an arrival or a departure. */
static tl_read_kind kind_of(tl_bytes event)
{
    if (tl_bytes_equal(event, tl_bytes_of_text("Observed"))) {
        return TL_READ_OBSERVED;
    }
    return tl_bytes_equal(event, tl_bytes_of_text("Lost")) ? TL_READ_LOST : TL_READ_GLIMPSED;
}

static uint16_t antenna_of(tl_bytes name)
{
    tl_bytes digits = tl_bytes_after(name, strlen("Antenna"));
    if (!simatic_starts_with(name, "Antenna") || digits.size != 2 || !isdigit(digits.data[0]) ||
        !isdigit(digits.data[1])) {
        return 0;
    }
    int tens = digits.data[0] - '0';
    int units = digits.data[1] - '0';
    /* An RF18xC names the reader's socket first, and then that reader's only antenna. */
    bool is_socket = tens >= 1 && tens <= 4 && units == 1;
    return (uint16_t)(is_socket ? tens : 10 * tens + units);
}

/* The RF69xR gives hundredths of a dBm. The others give a figure without a unit. */
static void read_strength(const tl_value *rssi, tl_read *read)
{
    if (!rssi || rssi->integer < INT32_MIN || rssi->integer > MAX_SIGNAL) {
        return;
    }
    read->has_rssi = rssi->integer < 0;
    read->has_signal = !read->has_rssi;
    *(read->has_rssi ? &read->rssi_centi_dbm : &read->signal) = (int32_t)rssi->integer;
}

static void read_phase_and_channel(const tl_value *tag, tl_read *read)
{
    const tl_value *phase = simatic_get(tag, "phase", TL_NUMBER);
    const tl_value *channel = simatic_get(tag, "channel", TL_INTEGER);
    if (phase && phase->number >= -DEGREES_IN_TURN && phase->number <= DEGREES_IN_TURN) {
        double turns = 1 + phase->number / DEGREES_IN_TURN;
        int64_t rounded = ((int64_t)(2 * turns * TL_MICRO_DEGREES_IN_TURN) + 1) / 2;
        read->has_phase = true;
        read->phase_micro_degrees = (int32_t)(rounded % TL_MICRO_DEGREES_IN_TURN);
    }
    if (channel && channel->integer > 0 && channel->integer <= UINT16_MAX) {
        read->channel = (uint16_t)channel->integer;
    }
}

static bool is_tid(const tl_value *field)
{
    const tl_value *bank = simatic_get(field, "bank", TL_INTEGER);
    const tl_value *address = simatic_get(field, "startAddress", TL_INTEGER);
    return bank && bank->integer == TID_BANK && address && address->integer == 0;
}

static void read_memory(const tl_value *fields, tl_read *read)
{
    const tl_value *tid = NULL;
    const tl_value *other = NULL;
    TL_EACH_ITEM (field, fields) {
        if (!tid && is_tid(field)) {
            tid = field;
        } else if (!other) {
            other = field;
        }
    }
    read->tid = within(simatic_get_bytes(tid, "data", TL_DATA), TL_MAX_TID_BYTES);
    read->data = within(simatic_get_bytes(other, "data", TL_DATA), TL_MAX_TAG_DATA_BYTES);
}

const char *simatic_read_tag(const tl_value *tag, tl_read *read)
{
    const tl_value *id = simatic_get(tag, "tagID", TL_HEX);
    if (!id) {
        return "a tag's id is missing or not hex";
    }
    if (id->bytes.size > TL_MAX_ID_BYTES) {
        return "a tag's id has more than 64 bytes";
    }
    if (read->point.size > TL_MAX_POINT_NAME_BYTES) {
        return "a read point's name has more than 128 bytes";
    }
    read->id = id->bytes;
    read->antenna = antenna_of(simatic_get_bytes(tag, "antennaName", TL_TEXT));
    read->xpc = within(simatic_get_bytes(tag, "tagXPC", TL_HEX), MAX_XPC_BYTES);
    read_strength(simatic_get(tag, "rSSI", TL_INTEGER), read);
    read_phase_and_channel(tag, read);

    tl_cursor pc = tl_cursor_over(simatic_get_bytes(tag, "tagPC", TL_HEX));
    read->has_pc = pc.rest.size == PC_BYTES;
    read->pc = read->has_pc ? tl_cursor_u16(&pc) : 0;

    const tl_value *fields = simatic_get(tag, "tagField", TL_LIST);
    if (fields) {
        read_memory(fields, read);
    }
    return NULL;
}

tl_read_kind simatic_event_kind(const tl_value *tag)
{
    tl_bytes event = simatic_get_bytes(tag, "event", TL_TEXT);
    return event.size ? kind_of(event) : TL_READ_SEEN;
}
