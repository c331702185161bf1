/* What devices have to tell the script, in one queue and in the order that it happened. An event
 * owns copies of all that it refers to, and holds its report's receipt until it is freed. */
#pragma once

#include "base/limits.h"
#include "reader/receipts.h"
#include "reader/sighting.h"

typedef enum {
    TL_EVENT_ARRIVE,
    TL_EVENT_DEPART,
    TL_EVENT_READ,
    TL_EVENT_PRESENCE,
    TL_EVENT_MOVE,
    TL_EVENT_NOTICE, /* for the driver to interpret */
    TL_EVENT_POSTED, /* from the driver, queued here to keep its place in the order */
} tl_event_kind;

/* One device's share of the queue. */
typedef struct {
    size_t queued, tag_bytes, notice_bytes;
    uint64_t overflows; /* events that found no room */
    void *owner;
    bool parked;
    tl_node parking;
} tl_event_source;

typedef struct {
    tl_node node;
    tl_event_kind kind;
    tl_event_source *source;
    tl_receipt *receipt;
    union {
        struct {
            tl_sighting tag;
            size_t count; /* for TL_EVENT_PRESENCE */
        };
        struct {
            const char *notice_kind;
            const tl_value *fields;
            tl_arena arena;
        };
        int64_t token; /* for TL_EVENT_POSTED: the poster's own */
    };
    uint8_t storage[];
} tl_event;

static inline bool tl_events_have_room(const tl_event_source *source)
{
    return source->queued < TL_MAX_QUEUED_EVENTS && source->tag_bytes < TL_MAX_QUEUED_TAG_BYTES;
}

/* `queued` is called whenever the queue stops being empty. */
void tl_events_watch(void (*queued)(void));

void tl_events_add_tag(tl_event_source *source, tl_receipt *receipt, tl_event_kind kind,
                       const tl_sighting *tag, size_t count);
void tl_events_add_notice(tl_event_source *source, tl_receipt *receipt, const tl_notice *notice);
void tl_events_add_posted(tl_event_source *source, int64_t token);

/* While a source is parked, its new events wait aside. Afterwards they join the queue. */
void tl_events_park(tl_event_source *source, bool parked);

/* The oldest event, or NULL. It stays in the queue until it is freed. */
tl_event *tl_events_first(void);
void tl_event_free(tl_event *event, bool handled);
/* Frees a source's events as not handled. */
void tl_events_drop(tl_event_source *source);
