/* Internal: gathers the AVPs that describe one tag, in a reply, a stream or a notification.
 * Nothing on the wire brackets them: a tag ends where the next one begins. */
#pragma once

#include "protocols/caen/avp.h"
#include "protocols/protocol.h"

/* In the order of an inventory. */
typedef enum {
    CAEN_PART_SOURCE,
    CAEN_PART_READ_POINT,
    CAEN_PART_TIME,
    CAEN_PART_TAG_TYPE,
    CAEN_PART_ID_LENGTH,
    CAEN_PART_ID,
    CAEN_PART_RSSI,
    CAEN_PART_TID_LENGTH,
    CAEN_PART_TID,
    CAEN_PART_XPC,
    CAEN_PART_PC,
    CAEN_PART_EVENT,
    CAEN_PART_COUNT,
} caen_part;

typedef uint32_t caen_parts;
#define CAEN_PART_BIT(part) ((caen_parts)1 << (part))

/* The parts that come before TagID. */
#define CAEN_INVENTORY_LEAD (CAEN_PART_BIT(CAEN_PART_ID) - 1)
#define CAEN_NOTIFICATION_LEAD (CAEN_PART_BIT(CAEN_PART_TIME) | CAEN_PART_BIT(CAEN_PART_ID_LENGTH))

/* Empty while `parts` is 0. The values are borrowed, and fit their attributes. */
typedef struct {
    caen_parts parts;
    tl_bytes values[CAEN_PART_COUNT];
} caen_tag;

/* CAEN_PART_COUNT for an attribute type that says nothing about a tag. */
caen_part caen_part_of(uint16_t type);
uint16_t caen_part_type(caen_part part);

static inline bool caen_tag_has(const caen_tag *tag, caen_part part)
{
    return tag->parts & CAEN_PART_BIT(part);
}

static inline void caen_tag_add(caen_tag *tag, caen_part part, tl_bytes value)
{
    tag->parts |= CAEN_PART_BIT(part);
    tag->values[part] = value;
}

/* Whether `part` belongs to the next tag. */
static inline bool caen_tag_ends_at(const caen_tag *tag, caen_part part, caen_parts lead)
{
    return caen_tag_has(tag, part) ||
           (caen_tag_has(tag, CAEN_PART_ID) && lead & CAEN_PART_BIT(part));
}

/* Why a tag that has ended cannot be believed, or NULL. */
const char *caen_tag_fault(const caen_tag *tag);
/* A raw read of a tag without a fault. `source` is its point, if it names none. */
tl_read caen_tag_read(const caen_tag *tag, const char *source);
/* What its EventType says, in a notification. */
tl_read_kind caen_tag_event(const caen_tag *tag);
