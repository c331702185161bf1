#include "protocols/llrp/extensions.h"

#include "base/limits.h"

enum { IMPINJ = 25882, ZEBRA = 161 };
enum { IMPINJ_PHASE_STEPS = 4096, ZEBRA_PHASE_STEPS = 65536 };

typedef enum { UNKNOWN, REQUEST, IMPINJ_TID, IMPINJ_PHASE, IMPINJ_RSSI, ZEBRA_PHASE } meaning;

static const struct {
    uint32_t vendor, subtype;
    meaning meaning;
} known[] = {
    { IMPINJ, 56, IMPINJ_PHASE }, { IMPINJ, 57, IMPINJ_RSSI }, { IMPINJ, 55, IMPINJ_TID },
    { ZEBRA, 709, ZEBRA_PHASE },  { IMPINJ, 23, REQUEST },     { IMPINJ, 50, REQUEST },
    { ZEBRA, 708, REQUEST },
};

static meaning meaning_of(int64_t vendor, int64_t subtype)
{
    for (size_t i = 0; i < sizeof known / sizeof known[0]; i++) {
        if (known[i].vendor == vendor && known[i].subtype == subtype) {
            return known[i].meaning;
        }
    }
    return UNKNOWN;
}

bool llrp_is_known_extension(int64_t vendor, int64_t subtype)
{
    return meaning_of(vendor, subtype) != UNKNOWN;
}

static void take_phase(tl_read *read, uint16_t value, int64_t steps_in_turn)
{
    if (value <= steps_in_turn) {
        read->has_phase = true;
        read->phase_micro_degrees =
            (int32_t)(value % steps_in_turn * TL_MICRO_DEGREES_IN_TURN / steps_in_turn);
    }
}

/* What an OpSpec has read comes first, since it has the length that the script asked for. */
static void take_tid(tl_read *read, tl_cursor *fields, size_t words)
{
    tl_bytes tid = tl_cursor_bytes(fields, 2 * words);
    if (!fields->overrun && tid.size <= TL_MAX_TID_BYTES && !read->tid.size) {
        read->tid = tid;
    }
}

void llrp_take_extension(tl_bytes body, llrp_tag *tag)
{
    tl_cursor fields = tl_cursor_over(body);
    uint32_t vendor = tl_cursor_u32(&fields);
    uint32_t subtype = tl_cursor_u32(&fields);
    uint16_t value = tl_cursor_u16(&fields);
    switch (fields.overrun ? UNKNOWN : meaning_of(vendor, subtype)) {
    case IMPINJ_TID:
        take_tid(&tag->read, &fields, value);
        break;
    case IMPINJ_PHASE:
        take_phase(&tag->read, value, IMPINJ_PHASE_STEPS);
        break;
    case ZEBRA_PHASE: /* signed, which is the same angle */
        take_phase(&tag->read, value, ZEBRA_PHASE_STEPS);
        break;
    case IMPINJ_RSSI:
        tag->fine_rssi_centi_dbm = (value ^ 0x8000) - 0x8000;
        break;
    default:
        break;
    }
}
