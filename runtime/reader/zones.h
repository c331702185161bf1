/* Groups of antennas as read points. Presence goes on deciding, for each of the reader's own
 * points, whether a tag is there. This decides in which one zone it is, and tells of changes in
 * presence's place. An antenna in no zone counts for a zone with the name of its own point. */
#pragma once

#include "reader/crowd.h"
#include "reader/presence.h"

typedef struct tl_zones tl_zones;

/* One of the reader's own points. What it refers to must outlast the zones. */
typedef struct {
    const uint64_t *clock_us;
    const tl_crowd *crowd;
} tl_scanned_point;

/* `rules` is borrowed. */
tl_zones *tl_zones_new(tl_change_fn *changed, void *owner, const tl_presence_rules *rules);
void tl_zones_free(tl_zones *zones);
/* A tag whose antenna is in another zone by this plan departs, and arrives anew. */
void tl_zones_set_plan(tl_zones *zones, const tl_zone_plan *plan, uint64_t now_us);
/* The name of the zone of that read's antenna, or else of the read's own point. */
tl_bytes tl_zones_name(const tl_zones *zones, const tl_read *read);

/* A tag has arrived at one of the reader's points. Its read must follow. */
void tl_zones_add_stay(tl_zones *zones, tl_bytes id, uint64_t now_us);
/* Takes the latest read of a tag that has a stay at that point. */
void tl_zones_add_read(tl_zones *zones, const tl_sighting *seen, tl_scanned_point point);
/* A stay is about to end. If it is the tag's last, the tag departs. False if that was refused. */
bool tl_zones_announce_end(tl_zones *zones, const tl_sighting *seen);
void tl_zones_remove_stay(tl_zones *zones, tl_bytes id);
/* All tags depart, and are forgotten. */
void tl_zones_empty(tl_zones *zones);

/* Lets the new tags arrive that every antenna has had the time to read. */
void tl_zones_admit(tl_zones *zones, uint64_t now_us);
bool tl_zones_have_waiting_tags(const tl_zones *zones);
/* How long a tag with a stay in that crowd may go unread, given the antennas that hear it. */
uint64_t tl_zones_crowd_wait_us(const tl_zones *zones, tl_bytes id, const tl_crowd *crowd);
/* The name of the zone that a tag has arrived in, or NULL. */
const tl_bytes *tl_zones_find(const tl_zones *zones, tl_bytes id);
size_t tl_zones_count(const tl_zones *zones);
void tl_zones_visit(const tl_zones *zones, size_t most, tl_visit_fn *visit, void *context);
