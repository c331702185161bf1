#include "reader/zones.h"

#include "base/index.h"
#include "base/list.h"

#include <stdlib.h>

enum {
    /* Antennas take turns, so the first to read a tag need not be the nearest. */
    FIRST_LOOK_US = 200 * TL_MS,
    LONGEST_FIRST_LOOKS = 5,
    /* Reads scatter by some 3 dB. A tag moves once another zone's reads have beaten its own zone by
     * more than the margin, and the excess adds up to the proof. No one read gives over a third. */
    MARGIN_CENTI_DB = 300,
    PROOF_CENTI_DB = 4500,
    MOST_PROOF_PER_READ = PROOF_CENTI_DB / 3,
    SMOOTHED_READS = 4,
    CENTI_DB_PER_SIGNAL = 50,
    MAX_ANTENNAS_PER_TAG = 16,
};

/* It lasts as long as the reader, since queued events refer to its name. */
typedef struct zone {
    struct zone *next;
    size_t present;
    tl_bytes name;
    uint8_t storage[];
} zone;

/* How one antenna hears one tag. */
typedef struct {
    tl_scanned_point point;
    zone *in;
    uint64_t read_at_us; /* by the point's scan clock */
    int32_t strength, proof;
    uint16_t antenna, reads;
} hearing;

typedef struct {
    tl_index_node by_id;
    tl_node in_order; /* among the arrived, or the waiting */
    zone *in, *came_from;
    bool arrived;
    uint32_t stays, reads_elsewhere; /* the latter since its zone last read it */
    uint64_t waiting_since_us;
    hearing *hearings;
    size_t hearing_count;
    tl_sighting last; /* in its zone */
    uint8_t *borrowed;
    size_t id_size;
    uint8_t id[];
} zoned_tag;

struct tl_zones {
    tl_change_fn *changed;
    void *owner;
    const tl_presence_rules *rules;
    zone *all, *of_antenna[TL_MAX_ANTENNAS + 1];
    tl_index tags;
    tl_node arrived, waiting;
    size_t present;
};

tl_zones *tl_zones_new(tl_change_fn *changed, void *owner, const tl_presence_rules *rules)
{
    tl_zones *zones = tl_alloc(sizeof *zones);
    *zones = (tl_zones){ .changed = changed, .owner = owner, .rules = rules };
    tl_list_init(&zones->arrived);
    tl_list_init(&zones->waiting);
    return zones;
}

void tl_zones_free(tl_zones *zones)
{
    while (zones->all) {
        zone *first = zones->all;
        zones->all = first->next;
        free(first);
    }
    tl_index_free(&zones->tags);
    free(zones);
}

static zone *zone_named(tl_zones *zones, tl_bytes name)
{
    for (zone *known = zones->all; known; known = known->next) {
        if (tl_bytes_equal(known->name, name)) {
            return known;
        }
    }
    zone *added = tl_alloc(sizeof *added + name.size);
    added->name = tl_bytes_copy(added->storage, name);
    added->next = zones->all;
    return zones->all = added;
}

static zone *planned_zone(const tl_zones *zones, uint16_t antenna)
{
    return antenna <= TL_MAX_ANTENNAS ? zones->of_antenna[antenna] : NULL;
}

static zone *zone_of(tl_zones *zones, const tl_read *read)
{
    zone *planned = planned_zone(zones, read->antenna);
    return planned ? planned : zone_named(zones, read->point);
}

tl_bytes tl_zones_name(const tl_zones *zones, const tl_read *read)
{
    const zone *planned = planned_zone(zones, read->antenna);
    return planned ? planned->name : read->point;
}

static zoned_tag *find_tag(const tl_zones *zones, tl_bytes id)
{
    uint64_t hash = tl_bytes_hash(id, (uintptr_t)zones);
    for (tl_index_node *node = zones->tags.count ? *tl_index_chain(&zones->tags, hash) : NULL; node;
         node = node->next) {
        zoned_tag *tag = TL_CONTAINER(node, zoned_tag, by_id);
        if (node->hash == hash && tl_bytes_equal(tl_bytes_of(tag->id, tag->id_size), id)) {
            return tag;
        }
    }
    return NULL;
}

static void set_arrived(tl_zones *zones, zoned_tag *tag, bool arrived)
{
    tag->arrived = arrived;
    tag->in->present = arrived ? tag->in->present + 1 : tag->in->present - 1;
    zones->present = arrived ? zones->present + 1 : zones->present - 1;
    tl_node_remove(&tag->in_order);
    tl_list_append(arrived ? &zones->arrived : &zones->waiting, &tag->in_order);
}

static void remove_tag(tl_zones *zones, zoned_tag *tag)
{
    if (tag->arrived) {
        set_arrived(zones, tag, false);
    }
    tl_node_remove(&tag->in_order);
    tl_index_remove(&zones->tags, &tag->by_id);
    free(tag->hearings);
    free(tag->borrowed);
    free(tag);
}

static tl_sighting sighting_of(const zoned_tag *tag, const zone *other)
{
    tl_sighting seen = tag->last;
    seen.read.point = tag->in->name;
    seen.other_zone = other ? &other->name : NULL;
    return seen;
}

static bool arrive(tl_zones *zones, zoned_tag *tag)
{
    tl_sighting seen = sighting_of(tag, tag->came_from == tag->in ? NULL : tag->came_from);
    if (!zones->changed(zones->owner, TL_ARRIVED, &seen, tag->in->present + 1)) {
        return false;
    }
    tag->came_from = NULL;
    set_arrived(zones, tag, true);
    return true;
}

static bool depart(tl_zones *zones, zoned_tag *tag, const zone *to, bool unwatched)
{
    tl_sighting seen = sighting_of(tag, to);
    seen.left_unwatched = unwatched;
    if (!zones->changed(zones->owner, TL_DEPARTED, &seen, tag->in->present - 1)) {
        return false;
    }
    set_arrived(zones, tag, false);
    return true;
}

static void remember(zoned_tag *tag, zone *in, const tl_sighting *seen)
{
    uint32_t reads = in == tag->in ? tag->last.reads : 0;
    size_t size = tl_read_borrowed_size(&seen->read);
    if (size != tl_read_borrowed_size(&tag->last.read)) {
        tag->borrowed = tl_realloc(tag->borrowed, size);
    }
    tag->last = *seen;
    tag->last.reads = reads + (reads < UINT32_MAX ? 1 : 0);
    tag->last.left_unwatched = false;
    tl_read_move_to(&tag->last.read, tag->borrowed);
    tag->in = in;
    tag->reads_elsewhere = 0;
}

/* If only its arrival is refused, the tag waits for tl_zones_admit. */
static bool move(tl_zones *zones, zoned_tag *tag, zone *to, const tl_sighting *seen)
{
    if (!depart(zones, tag, to, false)) {
        return false;
    }
    tag->came_from = tag->in;
    remember(tag, to, seen);
    for (size_t i = 0; i < tag->hearing_count; i++) {
        tag->hearings[i].proof = 0;
    }
    return arrive(zones, tag);
}

/* The same for all reads of a reader that measures none. */
static int32_t strength_of(const tl_read *read)
{
    int64_t signal = read->has_signal ? (int64_t)read->signal * CENTI_DB_PER_SIGNAL : 0;
    int64_t strength = read->has_rssi ? read->rssi_centi_dbm : signal;
    int64_t most = INT32_MAX / 4; /* so that differences cannot overflow */
    return (int32_t)(strength > most ? most : strength < -most ? -most : strength);
}

static uint64_t unread_us(const hearing *heard)
{
    return *heard->point.clock_us - heard->read_at_us;
}

/* In a crowd, the antennas of one point share its reads, so each takes longer to come round. */
static uint64_t crowd_wait_us(const zoned_tag *tag, const tl_crowd *crowd)
{
    uint64_t antennas = 0;
    for (size_t i = 0; i < tag->hearing_count; i++) {
        antennas += tag->hearings[i].point.crowd == crowd ? 1 : 0;
    }
    uint64_t wait_us = antennas * tl_crowd_wait_us(crowd);
    return wait_us < TL_CROWD_LONGEST_WAIT_US ? wait_us : TL_CROWD_LONGEST_WAIT_US;
}

static bool has_lapsed(const tl_zones *zones, const zoned_tag *tag, const hearing *heard)
{
    return unread_us(heard) >= zones->rules->depart_after_us &&
           unread_us(heard) >= crowd_wait_us(tag, heard->point.crowd);
}

static hearing *hearing_for(zoned_tag *tag, uint16_t antenna, tl_scanned_point point)
{
    hearing *spare = tag->hearings;
    for (size_t i = 0; i < tag->hearing_count; i++) {
        hearing *heard = &tag->hearings[i];
        if (heard->antenna == antenna && heard->point.clock_us == point.clock_us) {
            return heard;
        }
        spare = unread_us(heard) > unread_us(spare) ? heard : spare;
    }
    if (tag->hearing_count < MAX_ANTENNAS_PER_TAG) {
        tag->hearings = tl_realloc(tag->hearings, (tag->hearing_count + 1) * sizeof(hearing));
        spare = &tag->hearings[tag->hearing_count++];
    }
    *spare = (hearing){ .antenna = antenna, .point = point };
    return spare;
}

static hearing *note_hearing(tl_zones *zones, zoned_tag *tag, const tl_read *read,
                             tl_scanned_point point)
{
    hearing *heard = hearing_for(tag, read->antenna, point);
    if (has_lapsed(zones, tag, heard)) {
        heard->reads = 0;
        heard->proof = 0;
    }
    if (heard->reads < SMOOTHED_READS) {
        heard->reads++;
    }
    heard->strength += (strength_of(read) - heard->strength) / heard->reads;
    heard->read_at_us = *point.clock_us;
    heard->in = zone_of(zones, read);
    return heard;
}

/* The antenna of the tag's own zone that hears it best. NULL if none hears it any more. */
static const hearing *best_in_zone(const tl_zones *zones, const zoned_tag *tag)
{
    const hearing *best = NULL;
    for (size_t i = 0; i < tag->hearing_count; i++) {
        const hearing *heard = &tag->hearings[i];
        if (heard->in == tag->in && !has_lapsed(zones, tag, heard) &&
            (!best || heard->strength > best->strength)) {
            best = heard;
        }
    }
    return best;
}

static bool add_proof(hearing *rival, int32_t lead)
{
    int32_t excess = lead - MARGIN_CENTI_DB;
    int32_t proof = rival->proof + (excess < MOST_PROOF_PER_READ ? excess : MOST_PROOF_PER_READ);
    rival->proof = proof < 0 ? 0 : proof > PROOF_CENTI_DB ? PROOF_CENTI_DB : proof;
    return rival->proof == PROOF_CENTI_DB;
}

void tl_zones_add_read(tl_zones *zones, const tl_sighting *seen, tl_scanned_point point)
{
    zoned_tag *tag = find_tag(zones, seen->read.id);
    hearing *heard = note_hearing(zones, tag, &seen->read, point);
    const hearing *own = heard->in == tag->in ? NULL : best_in_zone(zones, tag);
    if (heard->in == tag->in || (!tag->arrived && (!own || heard->strength > own->strength))) {
        remember(tag, heard->in, seen);
        return;
    }
    tag->reads_elsewhere++;
    if (tag->arrived && (!own || add_proof(heard, strength_of(&seen->read) - own->strength))) {
        move(zones, tag, heard->in, seen);
    }
}

void tl_zones_add_stay(tl_zones *zones, tl_bytes id, uint64_t now_us)
{
    zoned_tag *tag = find_tag(zones, id);
    if (!tag) {
        tag = tl_alloc(sizeof *tag + id.size);
        tag->id_size = tl_bytes_copy(tag->id, id).size;
        tag->by_id.hash = tl_bytes_hash(id, (uintptr_t)zones);
        tag->waiting_since_us = now_us;
        tl_index_add(&zones->tags, &tag->by_id);
        tl_list_append(&zones->waiting, &tag->in_order);
    }
    tag->stays++;
}

/* Whether it left through another zone, in less time than its own takes to give it up. An antenna
 * that has heard it all along, or hears it worse, may just have had the last turn. */
static bool left_elsewhere(tl_zones *zones, const zoned_tag *tag, const tl_sighting *seen)
{
    double alone_us = (seen->time - tag->last.time) * TL_SECOND;
    if (alone_us < (double)zones->rules->depart_after_us / 4 ||
        strength_of(&seen->read) < strength_of(&tag->last.read) - MARGIN_CENTI_DB) {
        return false;
    }
    for (size_t i = 0; i < tag->hearing_count; i++) {
        const hearing *heard = &tag->hearings[i];
        if (heard->antenna == seen->read.antenna && zone_of(zones, &seen->read) != tag->in) {
            return tag->reads_elsewhere >= heard->reads &&
                   alone_us >= (double)crowd_wait_us(tag, heard->point.crowd);
        }
    }
    return false;
}

bool tl_zones_announce_end(tl_zones *zones, const tl_sighting *seen)
{
    zoned_tag *tag = find_tag(zones, seen->read.id);
    if (tag->stays > 1) {
        return true;
    }
    if (!tag->arrived && !arrive(zones, tag)) {
        return false;
    }
    if (left_elsewhere(zones, tag, seen) && !move(zones, tag, zone_of(zones, &seen->read), seen)) {
        return false;
    }
    return depart(zones, tag, NULL, seen->left_unwatched);
}

void tl_zones_remove_stay(tl_zones *zones, tl_bytes id)
{
    zoned_tag *tag = find_tag(zones, id);
    if (--tag->stays == 0) {
        remove_tag(zones, tag);
    }
}

void tl_zones_empty(tl_zones *zones)
{
    TL_EACH_NODE (node, &zones->arrived) {
        zoned_tag *tag = TL_CONTAINER(node, zoned_tag, in_order);
        depart(zones, tag, NULL, false);
        remove_tag(zones, tag);
    }
    TL_EACH_NODE (node, &zones->waiting) {
        remove_tag(zones, TL_CONTAINER(node, zoned_tag, in_order));
    }
}

void tl_zones_set_plan(tl_zones *zones, const tl_zone_plan *plan, uint64_t now_us)
{
    for (size_t antenna = 1; antenna <= TL_MAX_ANTENNAS; antenna++) {
        tl_bytes name = plan->names[antenna - 1];
        zones->of_antenna[antenna] = name.size ? zone_named(zones, name) : NULL;
    }
    TL_EACH_NODE (node, &zones->arrived) {
        zoned_tag *tag = TL_CONTAINER(node, zoned_tag, in_order);
        if (zone_of(zones, &tag->last.read) != tag->in && depart(zones, tag, NULL, false)) {
            tag->waiting_since_us = now_us;
        }
    }
    TL_EACH_NODE (node, &zones->waiting) {
        zoned_tag *tag = TL_CONTAINER(node, zoned_tag, in_order);
        tag->in = zone_of(zones, &tag->last.read);
    }
}

/* Whether every antenna has had its turn. Other points may take long over theirs, so it takes an
 * antenna's second read to show that, unless the tag is read only now and then. */
static bool has_had_first_look(const zoned_tag *tag, uint64_t now_us)
{
    uint64_t round_us = crowd_wait_us(tag, tag->hearings->point.crowd) / TL_CROWD_ROUNDS;
    uint64_t wait_us = round_us > FIRST_LOOK_US ? round_us : FIRST_LOOK_US;
    bool read_again = false;
    for (size_t i = 0; i < tag->hearing_count; i++) {
        read_again = read_again || tag->hearings[i].reads > 1;
    }
    return now_us >= tag->waiting_since_us + wait_us * (read_again ? 1 : LONGEST_FIRST_LOOKS);
}

void tl_zones_admit(tl_zones *zones, uint64_t now_us)
{
    TL_EACH_NODE (node, &zones->waiting) {
        zoned_tag *tag = TL_CONTAINER(node, zoned_tag, in_order);
        if (!has_had_first_look(tag, now_us) || !arrive(zones, tag)) {
            return;
        }
    }
}

uint64_t tl_zones_crowd_wait_us(const tl_zones *zones, tl_bytes id, const tl_crowd *crowd)
{
    return crowd_wait_us(find_tag(zones, id), crowd);
}

bool tl_zones_have_waiting_tags(const tl_zones *zones)
{
    return !tl_list_empty(&zones->waiting);
}

const tl_bytes *tl_zones_find(const tl_zones *zones, tl_bytes id)
{
    const zoned_tag *tag = find_tag(zones, id);
    return tag && tag->arrived ? &tag->in->name : NULL;
}

size_t tl_zones_count(const tl_zones *zones)
{
    return zones->present;
}

void tl_zones_visit(const tl_zones *zones, size_t most, tl_visit_fn *visit, void *context)
{
    TL_EACH_NODE (node, &zones->arrived) {
        if (most-- == 0) {
            return;
        }
        tl_sighting seen = sighting_of(TL_CONTAINER(node, zoned_tag, in_order), NULL);
        visit(context, &seen);
    }
}
