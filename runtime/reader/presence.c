#include "reader/presence.h"

#include "base/index.h"
#include "base/limits.h"
#include "base/list.h"
#include "reader/crowd.h"
#include "reader/zones.h"

#include <stdlib.h>

enum {
    CACHE_LINE_BYTES = 64,
    /* Strength scatters by some 3 dB, so now and then one read of a stray passes the threshold. */
    STRONG_READS_AFTER_WEAK = 3,
    CLEARLY_STRONG_CENTI_DB = 600,
};

typedef struct {
    tl_node timed;    /* tags that can time out, the longest unread first */
    tl_node reported; /* tags that stay until the reader reports them lost */
    uint64_t clock_us, pending_us, last_read_us;
    uint64_t reports; /* the reader's own Observed and Lost */
    size_t present;
    tl_crowd crowd;
    bool wanted, looked_at;
    size_t name_size;
    uint8_t name[];
} point;

typedef struct {
    tl_index_node by_id;
    point *at;
    tl_node by_age;     /* in one of its point's lists */
    tl_node by_arrival; /* unlisted until it has arrived */
    uint64_t read_at_us;
    bool reported, unconfirmed;
    uint8_t strong_reads_needed; /* in a row, before it may arrive */
    tl_sighting last;
    uint8_t *extras; /* holds last.read's tid, xpc and data */
    uint8_t id[];
} entry;

struct tl_presence {
    tl_change_fn *changed;
    void *owner;
    tl_presence_rules rules;
    point *points[TL_MAX_POINTS];
    size_t point_count;
    point *first;
    uint64_t looking_since_us;
    bool only_wanted, refused_a_point;
    tl_index entries;
    size_t present;
    tl_node arrivals;
    tl_zones *zones; /* kept once made, since events refer to it */
    bool zoned;
};

tl_presence *tl_presence_new(tl_change_fn *changed, void *owner)
{
    tl_presence *presence = tl_alloc(sizeof *presence);
    presence->changed = changed;
    presence->owner = owner;
    tl_list_init(&presence->arrivals);
    return presence;
}

void tl_presence_free(tl_presence *presence)
{
    tl_presence_clear(presence);
    for (size_t i = 0; i < presence->point_count; i++) {
        free(presence->points[i]);
    }
    if (presence->zones) {
        tl_zones_free(presence->zones);
    }
    tl_index_free(&presence->entries);
    free(presence);
}

void tl_presence_set_rules(tl_presence *presence, const tl_presence_rules *rules)
{
    presence->rules = *rules;
}

bool tl_presence_needs_rssi(const tl_presence *presence)
{
    return presence->rules.min_rssi_centi_dbm != INT32_MIN;
}

static tl_bytes name_of(const point *at)
{
    return tl_bytes_of(at->name, at->name_size);
}

static point *find_point(tl_presence *presence, tl_bytes name, bool create)
{
    if (name.size == 0 && presence->first) {
        return presence->first;
    }
    for (size_t i = 0; i < presence->point_count; i++) {
        if (tl_bytes_equal(name_of(presence->points[i]), name)) {
            return presence->points[i];
        }
    }
    if (!create || name.size == 0 || name.size > TL_MAX_POINT_NAME_BYTES) {
        return NULL;
    }
    if (presence->point_count == TL_MAX_POINTS) {
        presence->refused_a_point = true;
        return NULL;
    }
    point *at = tl_alloc(sizeof *at + name.size);
    at->name_size = tl_bytes_copy(at->name, name).size;
    tl_list_init(&at->timed);
    tl_list_init(&at->reported);
    return presence->points[presence->point_count++] = at;
}

static point *wanted_point(tl_presence *presence, tl_bytes name)
{
    point *at = find_point(presence, name, !presence->only_wanted);
    return at && (at->wanted || !presence->only_wanted) ? at : NULL;
}

bool tl_presence_name_point(tl_presence *presence, tl_bytes *name)
{
    point *at = wanted_point(presence, *name);
    *name = at ? name_of(at) : *name;
    return at != NULL;
}

bool tl_presence_refused_a_point(tl_presence *presence)
{
    bool refused = presence->refused_a_point;
    presence->refused_a_point = false;
    return refused;
}

static uint64_t hash_of(const point *at, tl_bytes id)
{
    return tl_bytes_hash(id, (uintptr_t)at);
}

static entry *find_entry(const tl_presence *presence, const point *at, tl_bytes id, uint64_t hash)
{
    const tl_index *entries = &presence->entries;
    for (tl_index_node *node = entries->count ? *tl_index_chain(entries, hash) : NULL; node;
         node = node->next) {
        entry *tag = TL_CONTAINER(node, entry, by_id);
        if (node->hash == hash && tag->at == at && tl_bytes_equal(tag->last.read.id, id)) {
            return tag;
        }
    }
    return NULL;
}

static entry *add_entry(tl_presence *presence, point *at, tl_bytes id, uint64_t hash)
{
    entry *tag = tl_alloc(sizeof *tag + id.size);
    tag->by_id.hash = hash;
    tag->at = at;
    at->crowd.tags++;
    tag->last.read.id = tl_bytes_copy(tag->id, id);
    tag->last.read.point = name_of(at);
    tl_index_add(&presence->entries, &tag->by_id);
    return tag;
}

static void remove_entry(tl_presence *presence, entry *tag)
{
    tl_index_remove(&presence->entries, &tag->by_id);
    tag->at->crowd.tags--;
    if (tl_node_listed(&tag->by_arrival)) {
        tag->at->present--;
        presence->present--;
        if (presence->zoned) {
            tl_zones_remove_stay(presence->zones, tag->last.read.id);
        }
    }
    tl_node_remove(&tag->by_arrival);
    tl_node_remove(&tag->by_age);
    free(tag->extras);
    free(tag);
}

static bool announce_departure(tl_presence *presence, const entry *tag)
{
    return presence->zoned
               ? tl_zones_announce_end(presence->zones, &tag->last)
               : presence->changed(presence->owner, TL_DEPARTED, &tag->last, tag->at->present - 1);
}

static void add_read_to_zones(tl_presence *presence, const entry *tag)
{
    tl_scanned_point at = { .clock_us = &tag->at->clock_us, .crowd = &tag->at->crowd };
    tl_zones_add_read(presence->zones, &tag->last, at);
}

static void add_stay_to_zones(tl_presence *presence, const entry *tag)
{
    tl_zones_add_stay(presence->zones, tag->last.read.id, presence->looking_since_us);
    add_read_to_zones(presence, tag);
}

static bool depart(tl_presence *presence, entry *tag)
{
    tag->last.left_unwatched = tag->unconfirmed;
    if (tl_node_listed(&tag->by_arrival) && !announce_departure(presence, tag)) {
        tag->last.left_unwatched = false;
        return false;
    }
    remove_entry(presence, tag);
    return true;
}

static bool arrive(tl_presence *presence, entry *tag)
{
    if (presence->zoned) {
        add_stay_to_zones(presence, tag);
    } else if (!presence->changed(presence->owner, TL_ARRIVED, &tag->last, tag->at->present + 1)) {
        return false;
    }
    tl_list_append(&presence->arrivals, &tag->by_arrival);
    tag->at->present++;
    presence->present++;
    return true;
}

/* Keeps the TID, XPC and data of earlier reads where this read has none. */
static void remember_extras(entry *tag, const tl_read *read)
{
    tl_read *last = &tag->last.read;
    tl_read merged = { .tid = read->tid.size ? read->tid : last->tid,
                       .xpc = read->xpc.size ? read->xpc : last->xpc,
                       .data = read->data.size ? read->data : last->data };
    if (tl_bytes_equal(merged.tid, last->tid) && tl_bytes_equal(merged.xpc, last->xpc) &&
        tl_bytes_equal(merged.data, last->data)) {
        return;
    }
    uint8_t *extras = tl_alloc(tl_read_borrowed_size(&merged));
    tl_read_move_to(&merged, extras);
    free(tag->extras);
    tag->extras = extras;
    last->tid = merged.tid;
    last->xpc = merged.xpc;
    last->data = merged.data;
}

static void remember(entry *tag, const tl_read *read, double time)
{
    tl_read *last = &tag->last.read;
    tag->last.time = time;
    tag->last.reads += tag->last.reads < UINT32_MAX ? 1 : 0;
    last->antenna = read->antenna ? read->antenna : last->antenna;
    if (read->has_rssi || read->has_signal) {
        last->has_rssi = read->has_rssi;
        last->rssi_centi_dbm = read->rssi_centi_dbm;
        last->has_signal = read->has_signal;
        last->signal = read->signal;
    }
    last->has_phase = read->has_phase;
    last->phase_micro_degrees = read->phase_micro_degrees;
    last->channel = read->channel;
    if (read->has_pc) {
        last->has_pc = true;
        last->pc = read->pc;
    }
    if (read->tid.size || read->xpc.size || read->data.size) {
        remember_extras(tag, read);
    }
}

static void refresh(entry *tag, bool reported)
{
    tag->reported = reported;
    tag->unconfirmed = false;
    tag->read_at_us = tag->at->clock_us;
    tl_node_remove(&tag->by_age);
    tl_list_append(reported ? &tag->at->reported : &tag->at->timed, &tag->by_age);
}

static bool too_weak(const tl_presence_rules *rules, const tl_read *read)
{
    return (read->has_rssi && read->rssi_centi_dbm < rules->min_rssi_centi_dbm) ||
           (read->has_signal && read->signal < rules->min_signal);
}

static bool clearly_strong(const tl_presence_rules *rules, const tl_read *read)
{
    return read->has_rssi &&
           read->rssi_centi_dbm - CLEARLY_STRONG_CENTI_DB >= rules->min_rssi_centi_dbm;
}

/* Remembers a tag that is too weak to arrive, but leaves half the room to those that are not. */
static void note_weak_read(tl_presence *presence, point *at, tl_bytes id)
{
    uint64_t hash = hash_of(at, id);
    entry *tag = find_entry(presence, at, id, hash);
    if (!tag && presence->entries.count < TL_MAX_PRESENT_TAGS / 2) {
        tag = add_entry(presence, at, id, hash);
    }
    if (tag && !tl_node_listed(&tag->by_arrival)) {
        tag->strong_reads_needed = STRONG_READS_AFTER_WEAK;
        tag->last.reads -= tag->last.reads ? 1 : 0;
        refresh(tag, tag->reported);
    }
}

/* A reader does not report a tag between Observed and Lost, so its last read is taken to be now. */
static bool lose(tl_presence *presence, entry *tag, double time)
{
    if (tag->reported) {
        tag->last.time = time;
    }
    return depart(presence, tag);
}

bool tl_presence_add(tl_presence *presence, const tl_read *read, double time)
{
    point *at = wanted_point(presence, read->point);
    if (!at) {
        return true;
    }
    at->crowd.window_reads++;
    at->last_read_us = at->clock_us;
    if (read->kind == TL_READ_SEEN && too_weak(&presence->rules, read)) {
        note_weak_read(presence, at, read->id);
        return true;
    }
    uint64_t hash = hash_of(at, read->id);
    entry *tag = find_entry(presence, at, read->id, hash);
    if (read->kind == TL_READ_LOST) {
        return !tag || lose(presence, tag, time);
    }
    if (!tag && read->kind == TL_READ_GLIMPSED) {
        return true;
    }
    if (!tag && presence->entries.count == TL_MAX_PRESENT_TAGS) {
        return false;
    }
    tag = tag ? tag : add_entry(presence, at, read->id, hash);
    remember(tag, read, time);
    refresh(tag, tag->reported || read->kind == TL_READ_OBSERVED);
    if (presence->zoned && tl_node_listed(&tag->by_arrival)) {
        add_read_to_zones(presence, tag);
    }
    if (tag->strong_reads_needed) {
        tag->strong_reads_needed =
            clearly_strong(&presence->rules, read) ? 0 : tag->strong_reads_needed - 1;
    }
    bool due = tag->reported ||
               (tag->last.reads >= presence->rules.min_reads && !tag->strong_reads_needed);
    return !due || tl_node_listed(&tag->by_arrival) || arrive(presence, tag);
}

static void fetch_entry(const tl_index_node *node)
{
    for (size_t offset = 0; node && offset <= sizeof(entry); offset += CACHE_LINE_BYTES) {
        __builtin_prefetch((const uint8_t *)node + offset);
    }
}

/* Three passes over the reads: each follows the pointers that the pass before has prefetched. */
void tl_presence_prefetch(tl_presence *presence, const tl_bundle *bundle)
{
    tl_index_node **chains[TL_BUNDLE_READS];
    size_t count = presence->entries.count ? bundle->count : 0;
    for (size_t i = 0; i < count; i++) {
        const tl_read *read = &bundle->reads[i];
        uint64_t hash = hash_of(find_point(presence, read->point, false), read->id);
        chains[i] = tl_index_chain(&presence->entries, hash);
        __builtin_prefetch(chains[i]);
    }
    for (size_t i = 0; i < count; i++) {
        fetch_entry(*chains[i]);
    }
    for (size_t i = 0; i < count; i++) {
        const entry *tag = *chains[i] ? TL_CONTAINER(*chains[i], entry, by_id) : NULL;
        if (tag) {
            fetch_entry(tag->by_id.next);
            __builtin_prefetch(tag->by_age.previous);
            __builtin_prefetch(tag->by_age.next);
        }
    }
}

size_t tl_presence_count_at(tl_presence *presence, tl_bytes name)
{
    const point *at = find_point(presence, name, false);
    return at ? at->present : 0;
}

void tl_presence_note_report(tl_presence *presence, tl_bytes name)
{
    point *at = wanted_point(presence, name);
    if (at) {
        at->reports++;
    }
}

uint64_t tl_presence_reports_at(tl_presence *presence, tl_bytes name)
{
    const point *at = find_point(presence, name, false);
    return at ? at->reports : 0;
}

bool tl_presence_has_point(tl_presence *presence, tl_bytes name)
{
    return tl_presence_count_at(presence, name) > 0;
}

bool tl_presence_knows(tl_presence *presence, tl_bytes point_name, tl_bytes id)
{
    const point *at = wanted_point(presence, point_name);
    return at && find_entry(presence, at, id, hash_of(at, id));
}

static void recheck_point(point *at)
{
    TL_EACH_NODE (node, &at->reported) {
        refresh(TL_CONTAINER(node, entry, by_age), false);
    }
    TL_EACH_NODE (node, &at->timed) {
        entry *tag = TL_CONTAINER(node, entry, by_age);
        tag->read_at_us = at->clock_us;
        tag->unconfirmed = true;
    }
    at->pending_us = 0;
}

void tl_presence_recheck(tl_presence *presence, tl_bytes name)
{
    for (size_t i = 0; i < presence->point_count; i++) {
        if (name.size == 0 || tl_bytes_equal(name_of(presence->points[i]), name)) {
            recheck_point(presence->points[i]);
        }
    }
}

bool tl_presence_is_rechecking(const tl_presence *presence)
{
    for (size_t i = 0; i < presence->point_count; i++) {
        const tl_node *timed = &presence->points[i]->timed;
        if (!tl_list_empty(timed) && TL_CONTAINER(timed->next, entry, by_age)->unconfirmed) {
            return true;
        }
    }
    return false;
}

static void empty_point(tl_presence *presence, point *at, bool announce)
{
    recheck_point(at);
    TL_EACH_NODE (node, &at->timed) {
        entry *tag = TL_CONTAINER(node, entry, by_age);
        if (!announce || !depart(presence, tag)) {
            remove_entry(presence, tag);
        }
    }
}

void tl_presence_clear(tl_presence *presence)
{
    for (size_t i = 0; i < presence->point_count; i++) {
        empty_point(presence, presence->points[i], false);
    }
}

void tl_presence_set_points(tl_presence *presence, const tl_bytes *names, size_t count, bool only)
{
    for (size_t i = 0; i < presence->point_count; i++) {
        presence->points[i]->wanted = false;
    }
    presence->first = NULL;
    presence->only_wanted = only;
    for (size_t i = 0; i < count; i++) {
        point *at = find_point(presence, names[i], true);
        if (at) {
            at->wanted = true;
            presence->first = presence->first ? presence->first : at;
        }
    }
    for (size_t i = 0; only && i < presence->point_count; i++) {
        if (!presence->points[i]->wanted) {
            empty_point(presence, presence->points[i], true);
        }
    }
}

/* Tells of all tags at the reader's own points, as zones take over from those or give way. */
static void announce_all(tl_presence *presence, tl_change change)
{
    for (size_t i = 0; i < presence->point_count; i++) {
        const point *at = presence->points[i];
        size_t told = 0;
        TL_EACH_NODE (node, &presence->arrivals) {
            const entry *tag = TL_CONTAINER(node, entry, by_arrival);
            if (tag->at == at) {
                told++;
                presence->changed(presence->owner, change, &tag->last,
                                  change == TL_ARRIVED ? told : at->present - told);
            }
        }
    }
}

void tl_presence_set_zones(tl_presence *presence, const tl_zone_plan *plan)
{
    if (plan && !presence->zones) {
        presence->zones = tl_zones_new(presence->changed, presence->owner, &presence->rules);
    }
    if (plan) {
        tl_zones_set_plan(presence->zones, plan, presence->looking_since_us);
    }
    if (plan && !presence->zoned) {
        announce_all(presence, TL_DEPARTED);
        TL_EACH_NODE (node, &presence->arrivals) {
            add_stay_to_zones(presence, TL_CONTAINER(node, entry, by_arrival));
        }
    } else if (!plan && presence->zoned) {
        tl_zones_empty(presence->zones);
        announce_all(presence, TL_ARRIVED);
    }
    presence->zoned = plan != NULL;
}

const tl_zones *tl_presence_zones(const tl_presence *presence)
{
    return presence->zoned ? presence->zones : NULL;
}

static void add_pending_time(tl_presence *presence, uint64_t now_us)
{
    for (size_t i = 0; i < presence->point_count; i++) {
        point *at = presence->points[i];
        at->pending_us += at->looked_at ? now_us - presence->looking_since_us : 0;
    }
    presence->looking_since_us = now_us;
}

void tl_presence_look(tl_presence *presence, const tl_bytes *names, size_t count, uint64_t now_us)
{
    add_pending_time(presence, now_us);
    for (size_t i = 0; i < presence->point_count; i++) {
        presence->points[i]->looked_at = false;
    }
    for (size_t i = 0; i < count; i++) {
        point *at = wanted_point(presence, names[i]);
        if (at) {
            at->looked_at = true;
        }
    }
}

void tl_presence_discount(tl_presence *presence, uint64_t time_us, uint64_t now_us)
{
    uint64_t since_us = presence->looking_since_us + time_us;
    presence->looking_since_us = since_us < now_us ? since_us : now_us;
}

void tl_presence_credit(tl_presence *presence, uint64_t time_us)
{
    for (size_t i = 0; i < presence->point_count; i++) {
        presence->points[i]->pending_us += time_us;
    }
}

/* A scan clock advances by at most half of depart_after at a time, so that one stall, however long,
 * cannot make a tag depart. */
void tl_presence_confirm(tl_presence *presence, uint64_t now_us)
{
    uint64_t longest_step_us = (presence->rules.depart_after_us + 1) / 2;
    add_pending_time(presence, now_us);
    for (size_t i = 0; i < presence->point_count; i++) {
        point *at = presence->points[i];
        if (at->looked_at) {
            at->clock_us += at->pending_us < longest_step_us ? at->pending_us : longest_step_us;
            tl_crowd_add_time(&at->crowd, at->pending_us);
            at->pending_us = 0;
        }
    }
}

/* While reads go on, a tag in a crowd may just be waiting for its turn. */
static bool waits_its_turn(const tl_presence *presence, const entry *tag, uint64_t unread_us)
{
    const point *at = tag->at;
    /* A departure by chance could be followed by an arrival in another zone, and look like a move.
     */
    uint64_t wait_us = presence->zoned && tl_node_listed(&tag->by_arrival)
                           ? tl_zones_crowd_wait_us(presence->zones, tag->last.read.id, &at->crowd)
                           : tl_crowd_wait_us(&at->crowd);
    return at->clock_us - at->last_read_us < presence->rules.depart_after_us && unread_us < wait_us;
}

static void expire_at(tl_presence *presence, point *at)
{
    TL_EACH_NODE (node, &at->timed) {
        entry *tag = TL_CONTAINER(node, entry, by_age);
        uint64_t unread_us = at->clock_us - tag->read_at_us;
        if (unread_us < presence->rules.depart_after_us ||
            waits_its_turn(presence, tag, unread_us) || !depart(presence, tag)) {
            break;
        }
    }
}

void tl_presence_expire(tl_presence *presence)
{
    if (presence->zoned) {
        tl_zones_admit(presence->zones, presence->looking_since_us);
    }
    for (size_t i = 0; i < presence->point_count; i++) {
        if (presence->points[i]->looked_at) {
            expire_at(presence, presence->points[i]);
        }
    }
}

bool tl_presence_timed_point(const tl_presence *presence, size_t index, tl_bytes *name)
{
    for (size_t i = 0; i < presence->point_count; i++) {
        if (!tl_list_empty(&presence->points[i]->timed) && index-- == 0) {
            *name = name_of(presence->points[i]);
            return true;
        }
    }
    return false;
}

size_t tl_presence_count(const tl_presence *presence)
{
    return presence->zoned ? tl_zones_count(presence->zones) : presence->present;
}

void tl_presence_visit(const tl_presence *presence, size_t most, tl_visit_fn *visit, void *context)
{
    if (presence->zoned) {
        tl_zones_visit(presence->zones, most, visit, context);
        return;
    }
    TL_EACH_NODE (node, &presence->arrivals) {
        if (most-- == 0) {
            return;
        }
        visit(context, &TL_CONTAINER(node, entry, by_arrival)->last);
    }
}
