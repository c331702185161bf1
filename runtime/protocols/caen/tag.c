#include "protocols/caen/tag.h"

#include "base/limits.h"
#include "protocols/caen/attributes.h"

enum { CENTI_PER_TENTH = 10 };

static const uint16_t part_types[CAEN_PART_COUNT] = {
    [CAEN_PART_SOURCE] = CAEN_SOURCE_NAME,
    [CAEN_PART_READ_POINT] = CAEN_READ_POINT_NAME,
    [CAEN_PART_TIME] = CAEN_TIME_STAMP,
    [CAEN_PART_TAG_TYPE] = CAEN_TAG_TYPE,
    [CAEN_PART_ID_LENGTH] = CAEN_TAG_ID_LEN,
    [CAEN_PART_ID] = CAEN_TAG_ID,
    [CAEN_PART_RSSI] = CAEN_RSSI,
    [CAEN_PART_TID_LENGTH] = CAEN_LENGTH,
    [CAEN_PART_TID] = CAEN_TAG_VALUE,
    [CAEN_PART_XPC] = CAEN_XPC,
    [CAEN_PART_PC] = CAEN_PC,
    [CAEN_PART_EVENT] = CAEN_EVENT_TYPE,
};

caen_part caen_part_of(uint16_t type)
{
    caen_part part = 0;
    while (part < CAEN_PART_COUNT && part_types[part] != type) {
        part++;
    }
    return part;
}

uint16_t caen_part_type(caen_part part)
{
    return part_types[part];
}

static tl_bytes value_of(const caen_tag *tag, caen_part part)
{
    return caen_tag_has(tag, part) ? tag->values[part] : tl_bytes_of("", 0);
}

static bool disagree(const caen_tag *tag, caen_part length, caen_part bytes)
{
    return caen_tag_has(tag, length) && caen_tag_has(tag, bytes) &&
           caen_number(tag->values[length]) != tag->values[bytes].size;
}

const char *caen_tag_fault(const caen_tag *tag)
{
    if (!caen_tag_has(tag, CAEN_PART_ID)) {
        return "a tag has no TagID";
    }
    if (disagree(tag, CAEN_PART_ID_LENGTH, CAEN_PART_ID)) {
        return "a tag's TagIDLen disagrees with its TagID";
    }
    if (disagree(tag, CAEN_PART_TID_LENGTH, CAEN_PART_TID)) {
        return "a tag's Length disagrees with its TID";
    }
    return NULL;
}

/* "Ant0" is antenna 1. */
static uint16_t antenna_of(tl_bytes name)
{
    if (name.size < 4 || memcmp(name.data, "Ant", 3) != 0 || name.data[3] < '0' ||
        name.data[3] > '9' || (name.size > 4 && name.data[4])) {
        return 0;
    }
    return (uint16_t)(name.data[3] - '0' + 1);
}

tl_read caen_tag_read(const caen_tag *tag, const char *source)
{
    tl_read read = {
        .kind = TL_READ_SEEN,
        .id = tag->values[CAEN_PART_ID],
        .point = caen_tag_has(tag, CAEN_PART_SOURCE) ? caen_text(tag->values[CAEN_PART_SOURCE])
                                                     : tl_bytes_of_text(source),
        .antenna = antenna_of(value_of(tag, CAEN_PART_READ_POINT)),
        .has_rssi = caen_tag_has(tag, CAEN_PART_RSSI),
        .rssi_centi_dbm = (int16_t)caen_number(value_of(tag, CAEN_PART_RSSI)) * CENTI_PER_TENTH,
        .has_pc = caen_tag_has(tag, CAEN_PART_PC),
        .pc = (uint16_t)caen_number(value_of(tag, CAEN_PART_PC)),
        .tid = value_of(tag, CAEN_PART_TID),
        .xpc = value_of(tag, CAEN_PART_XPC),
    };
    if (read.tid.size > TL_MAX_TID_BYTES) {
        read.tid.size = TL_MAX_TID_BYTES;
    }
    if (caen_number(read.xpc) == 0) { /* how the reader says that the tag has none */
        read.xpc.size = 0;
    }
    return read;
}

tl_read_kind caen_tag_event(const caen_tag *tag)
{
    switch (caen_number(value_of(tag, CAEN_PART_EVENT))) {
    case CAEN_EVENT_OBSERVED:
        return TL_READ_OBSERVED;
    case CAEN_EVENT_LOST:
    case CAEN_EVENT_PURGED:
        return TL_READ_LOST;
    default:
        return TL_READ_GLIMPSED;
    }
}
