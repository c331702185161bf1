/* Which tags are at which read point of one reader.
 *
 * A tag departs by its point's scan clock, not by the wall clock. Time spent looking at a point is
 * only pending until a good frame shows that the reader was alive, so a dead link or a pause
 * makes nothing depart. A tag that the reader itself has reported as present does not time out: it
 * stays until the reader reports it lost, or until tl_presence_recheck. In a crowd, a tag stays
 * until the reader has had the time for three rounds. */
#pragma once

#include "base/limits.h"
#include "reader/bundle.h"

typedef struct tl_presence tl_presence;

typedef struct {
    uint32_t min_reads;
    int32_t min_rssi_centi_dbm, min_signal;
    uint64_t depart_after_us;
} tl_presence_rules;

/* The zone of each antenna, from antenna 1. Empty for one in no zone. */
typedef struct {
    tl_bytes names[TL_MAX_ANTENNAS];
} tl_zone_plan;

typedef enum { TL_ARRIVED, TL_DEPARTED } tl_change;

/* `count` is the number of tags now at that point. Returning false refuses the change. */
typedef bool tl_change_fn(void *owner, tl_change change, const tl_sighting *tag, size_t count);
typedef void tl_visit_fn(void *context, const tl_sighting *tag);

tl_presence *tl_presence_new(tl_change_fn *changed, void *owner);
void tl_presence_free(tl_presence *presence);
void tl_presence_set_rules(tl_presence *presence, const tl_presence_rules *rules);
/* Whether there is a threshold for RSSI. */
bool tl_presence_needs_rssi(const tl_presence *presence);

/* With `only`, reads at other points are ignored from now on, and their tags depart. */
void tl_presence_set_points(tl_presence *presence, const tl_bytes *names, size_t count, bool only);
/* Sets `name` to the point that a read belongs to. False if that point is ignored, or would exceed
 * TL_MAX_POINTS. */
bool tl_presence_name_point(tl_presence *presence, tl_bytes *name);
/* Whether a point was refused for exceeding TL_MAX_POINTS since the last call. */
bool tl_presence_refused_a_point(tl_presence *presence);

/* With a plan, changes, tl_presence_count and tl_presence_visit are by zone (see zones.h), while
 * all else stays by the reader's own points. NULL ends that. Tags whose point changes depart and
 * arrive. */
void tl_presence_set_zones(tl_presence *presence, const tl_zone_plan *plan);
/* NULL while there is no plan. */
const struct tl_zones *tl_presence_zones(const tl_presence *presence);

/* False if it was refused, by `changed` or at TL_MAX_PRESENT_TAGS. */
bool tl_presence_add(tl_presence *presence, const tl_read *read, double time);
/* Changes nothing, but makes adding those reads quicker. */
void tl_presence_prefetch(tl_presence *presence, const tl_bundle *bundle);
/* Counts the Observed and Lost reports of each point. */
void tl_presence_note_report(tl_presence *presence, tl_bytes name);
uint64_t tl_presence_reports_at(tl_presence *presence, tl_bytes name);
/* Whether any tag is present at that point. */
bool tl_presence_has_point(tl_presence *presence, tl_bytes name);
/* Whether the tag is present at that point, or on its way to arriving. */
bool tl_presence_knows(tl_presence *presence, tl_bytes point_name, tl_bytes id);
/* Forgets every tag without a departure. */
void tl_presence_clear(tl_presence *presence);
/* From now on each tag at that point departs unless it is read within depart_after, or the reader
 * reports it as present again. An empty name stands for all points. */
void tl_presence_recheck(tl_presence *presence, tl_bytes name);
/* Whether any tag has been neither confirmed nor removed since tl_presence_recheck. */
bool tl_presence_is_rechecking(const tl_presence *presence);

/* From now on the reader looks at these points, which may be none. */
void tl_presence_look(tl_presence *presence, const tl_bytes *names, size_t count, uint64_t now_us);
/* Leaves the last `time_us` out of the scan clocks: it was spent waiting for the link. */
void tl_presence_discount(tl_presence *presence, uint64_t time_us, uint64_t now_us);
/* Adds pending time to every point: the rest between two polls counts as scanning. */
void tl_presence_credit(tl_presence *presence, uint64_t time_us);
/* A good frame has come, so the pending time now counts. Call this before adding the frame's reads,
 * and tl_presence_expire after. */
void tl_presence_confirm(tl_presence *presence, uint64_t now_us);
void tl_presence_expire(tl_presence *presence);

/* The points with tags that will time out unless they are read, from index 0 until false. */
bool tl_presence_timed_point(const tl_presence *presence, size_t index, tl_bytes *name);
size_t tl_presence_count(const tl_presence *presence);
size_t tl_presence_count_at(tl_presence *presence, tl_bytes name);
/* The first `most`, in the order of their arrival. */
void tl_presence_visit(const tl_presence *presence, size_t most, tl_visit_fn *visit, void *context);
