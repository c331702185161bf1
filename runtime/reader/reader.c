#include "reader/reader.h"

#include "base/limits.h"
#include "base/log.h"
#include "reader/recent.h"
#include "reader/zones.h"

#include <stdlib.h>

enum { WARNING_INTERVAL_US = 60 * TL_SECOND, BUNDLE_FROM_TAGS = 4096, RSSI_READS_AS_PROOF = 100 };

/* All readers share one bundle, since it is empty again at the end of each batch. */
static tl_bundle bundle;
static tl_reader *bundled_for;

static tl_reader *reader_of(tl_sink *sink)
{
    return TL_CONTAINER(sink, tl_reader, sink);
}

static bool wants(const tl_reader *reader, tl_event_kind kind)
{
    return reader->wanted_events & 1U << kind;
}

static void end_idle(tl_reader *reader)
{
    void (*idle_ended)(tl_reader *) = reader->idle_ended;
    if (idle_ended) {
        reader->idle_ended = NULL;
        tl_timer_stop(&reader->silence);
        idle_ended(reader);
    }
}

static void check_silence(tl_timer *timer)
{
    tl_reader *reader = TL_CONTAINER(timer, tl_reader, silence);
    uint64_t silent_us = tl_uptime_us() - reader->heard_at_us;
    if (silent_us < reader->max_silence_us) {
        tl_timer_start(timer, reader->max_silence_us - silent_us);
    } else {
        end_idle(reader);
    }
}

void tl_reader_idle(tl_reader *reader, void (*idle_ended)(tl_reader *), uint64_t max_silence_us)
{
    reader->idle_ended = idle_ended;
    reader->max_silence_us = max_silence_us;
    reader->silence.fire = check_silence;
    tl_timer_stop(&reader->silence);
    if (max_silence_us) {
        check_silence(&reader->silence);
    }
}

void tl_reader_note_gap(tl_reader *reader)
{
    reader->stats.gaps++;
    end_idle(reader);
}

static bool time_to_warn(tl_reader *reader, tl_warning kind)
{
    uint64_t now_us = tl_uptime_us();
    if (now_us < reader->next_warning_us[kind]) {
        return false;
    }
    reader->next_warning_us[kind] = now_us + WARNING_INTERVAL_US;
    return true;
}

static void shed_read(tl_reader *reader)
{
    if (reader->stats.shed_reads++ % 1024 == 0 && time_to_warn(reader, TL_WARN_OF_SHEDDING)) {
        tl_log(TL_WARN, "%s: the script is not keeping up, so `read` events are being dropped",
               reader->name);
    }
}

/* Leaves the report unacknowledged, so that a reader that can sends it again. */
static void overflow(tl_reader *reader, tl_warning kind)
{
    reader->events.overflows++;
    tl_reader_note_gap(reader);
    tl_receipt_reject(reader->receipt);
    if (!time_to_warn(reader, kind)) {
        return;
    }
    if (kind == TL_WARN_OF_TAGS) {
        tl_log(TL_ERROR, "%s: no room for more present tags: the limit is %d", reader->name,
               TL_MAX_PRESENT_TAGS);
    } else {
        tl_log(TL_ERROR, "%s: no room for more %s: the script is not keeping up", reader->name,
               kind == TL_WARN_OF_EVENTS ? "waiting events" : "reports");
    }
}

static bool tell_change(tl_reader *reader, tl_change change, const tl_sighting *tag, size_t count)
{
    tl_event_kind kind = change == TL_ARRIVED ? TL_EVENT_ARRIVE : TL_EVENT_DEPART;
    if (!tl_events_have_room(&reader->events)) {
        return false;
    }
    if (wants(reader, kind)) {
        tl_events_add_tag(&reader->events, reader->receipt, kind, tag, count);
    }
    if (wants(reader, TL_EVENT_PRESENCE)) {
        tl_events_add_tag(&reader->events, reader->receipt, TL_EVENT_PRESENCE, tag, count);
    }
    if (tag->other_zone && change == TL_ARRIVED && wants(reader, TL_EVENT_MOVE)) {
        tl_events_add_tag(&reader->events, reader->receipt, TL_EVENT_MOVE, tag, count);
    }
    return true;
}

static bool on_change(void *owner, tl_change change, const tl_sighting *tag, size_t count)
{
    tl_reader *reader = owner;
    if (!tell_change(reader, change, tag, count)) {
        return false;
    }
    ++*(change == TL_ARRIVED ? &reader->stats.arrivals : &reader->stats.departures);
    tl_recent_add(reader->name, change, &tag->read);
    return true;
}

/* The clocks are read once per batch of bytes, not once per tag. A numbered report comes whether or
 * not the reader is looking where it was asked to, so it does not advance the scan clocks. */
static void note_good_frame(tl_reader *reader)
{
    if (!reader->in_batch) {
        reader->in_batch = true;
        reader->batch_time = tl_unix_time();
        reader->heard_at_us = tl_uptime_us();
    }
    if (!reader->batch_confirmed && !reader->in_delivery) {
        reader->batch_confirmed = true;
        tl_presence_confirm(reader->presence, reader->heard_at_us);
    }
}

static void queue_notice(tl_reader *reader, tl_event_source *queue, const tl_notice *notice)
{
    if (queue->queued >= TL_MAX_QUEUED_EVENTS ||
        queue->notice_bytes >= TL_MAX_QUEUED_NOTICE_BYTES) {
        overflow(reader, TL_WARN_OF_REPORTS);
    } else {
        tl_events_add_notice(queue, reader->receipt, notice);
    }
}

static void add_notice(tl_reader *reader, const tl_notice *notice)
{
    bool diverts = reader->diverted.parked;
    queue_notice(reader, diverts ? &reader->diverted : &reader->events, notice);
    if (diverts && reader->link_changed) {
        reader->link_changed(reader);
    }
}

tl_event *tl_reader_first_diverted(const tl_reader *reader)
{
    const tl_event_source *diverted = &reader->diverted;
    return diverted->queued ? TL_CONTAINER(diverted->parking.next, tl_event, node) : NULL;
}

void tl_reader_pop_diverted(tl_reader *reader, bool pass_on)
{
    tl_event *first = tl_reader_first_diverted(reader);
    if (!first) {
        return;
    }
    if (pass_on) {
        tl_notice notice = { .kind = first->notice_kind, .fields = first->fields };
        queue_notice(reader, &reader->events, &notice);
    }
    tl_event_free(first, true);
}

void tl_reader_divert(tl_reader *reader, bool diverts)
{
    while (!diverts && reader->diverted.queued) {
        tl_reader_pop_diverted(reader, true);
    }
    tl_events_park(&reader->diverted, diverts);
}

static void tell_of_damage(tl_reader *reader, const char *reason)
{
    tl_arena arena = { 0 };
    tl_value *fields = tl_value_add(&arena, NULL, NULL, TL_RECORD);
    tl_value_add_text(&arena, fields, "reason", reason);
    add_notice(reader, &(tl_notice){ .kind = "damage", .fields = fields });
    tl_arena_free(&arena);
}

static void on_bad_frame(tl_sink *sink, const char *reason)
{
    tl_reader *reader = reader_of(sink);
    if (reader->protocol->tells_of_damage) {
        tell_of_damage(reader, reason);
    }
    reader->stats.bad_frames++;
    tl_reader_note_gap(reader);
    tl_log(time_to_warn(reader, TL_WARN_OF_DAMAGE) ? TL_WARN : TL_DEBUG,
           "%s: skipped data that it cannot read: %s (if this goes on, check the wiring and the "
           "link's settings)",
           reader->name, reason);
}

static void queue_read_event(tl_reader *reader, const tl_read *read, double time)
{
    tl_sighting tag = { .read = *read, .time = time };
    if (!tl_presence_name_point(reader->presence, &tag.read.point)) {
        return;
    }
    const tl_zones *zones = tl_presence_zones(reader->presence);
    if (zones) {
        tag.read.point = tl_zones_name(zones, &tag.read);
    }
    if (reader->receipt && !tl_events_have_room(&reader->events)) {
        overflow(reader, TL_WARN_OF_EVENTS);
    } else if (!reader->receipt && reader->events.queued >= TL_SHED_READS_AT_EVENTS) {
        shed_read(reader);
    } else {
        tl_events_add_tag(&reader->events, reader->receipt, TL_EVENT_READ, &tag, 0);
    }
}

/* Passes a read to presence. A transacted report must reach a handler even if presence does not
 * change, since it may be sent again, or date from before a restart. One that is sent again is
 * older than what presence knows, so presence does not get it. */
static bool track(tl_reader *reader, const tl_read *read, double time)
{
    const tl_reader_stats *stats = &reader->stats;
    uint64_t changes = stats->arrivals + stats->departures;
    bool resent = tl_receipt_is_resent(reader->receipt);
    if (reader->tracking && !resent && !tl_presence_add(reader->presence, read, time)) {
        return false;
    }
    if (!reader->receipt || changes != stats->arrivals + stats->departures ||
        read->kind == TL_READ_GLIMPSED || (read->kind == TL_READ_SEEN && !resent)) {
        return true;
    }
    tl_sighting tag = { .read = *read, .time = time, .reads = 1 };
    return !tl_presence_name_point(reader->presence, &tag.read.point) ||
           tell_change(reader, read->kind == TL_READ_LOST ? TL_DEPARTED : TL_ARRIVED, &tag,
                       tl_presence_count_at(reader->presence, tag.read.point));
}

static void track_or_overflow(tl_reader *reader, const tl_read *read, double time)
{
    if (!track(reader, read, time)) {
        overflow(reader,
                 tl_events_have_room(&reader->events) ? TL_WARN_OF_TAGS : TL_WARN_OF_EVENTS);
    }
}

/* Passes the bundled reads to presence. Call it before queueing any other event, so that events
 * keep their order. */
static void track_bundle(void)
{
    if (bundle.count) {
        tl_presence_prefetch(bundled_for->presence, &bundle);
    }
    for (size_t i = 0; i < bundle.count; i++) {
        track_or_overflow(bundled_for, &bundle.reads[i], bundle.times[i]);
    }
    bundle.count = 0;
}

static bool add_to_bundle(tl_reader *reader, const tl_read *read, double time)
{
    if (tl_presence_count(reader->presence) < BUNDLE_FROM_TAGS || reader->receipts.transacted ||
        wants(reader, TL_EVENT_READ)) {
        return false;
    }
    if (bundled_for != reader || bundle.count == TL_BUNDLE_READS) {
        track_bundle();
    }
    bundled_for = reader;
    return tl_bundle_add(&bundle, read, time);
}

static void end_batch(tl_sink *sink)
{
    tl_reader *reader = reader_of(sink);
    if (reader->in_batch) {
        track_bundle();
        reader->in_batch = reader->batch_confirmed = false;
        tl_presence_expire(reader->presence);
    }
    if (tl_presence_refused_a_point(reader->presence) && time_to_warn(reader, TL_WARN_OF_POINTS)) {
        tl_log(TL_ERROR, "%s: tags at a further read point are ignored: the limit is %d points",
               reader->name, TL_MAX_POINTS);
    }
}

/* A read without RSSI passes `min_rssi`. So the notice "unmeasured" goes ahead of its arrival, and
 * "measured" follows once that is over. */
static void watch_rssi(tl_reader *reader, const tl_read *read)
{
    unsigned before = reader->rssi_reads_needed;
    if (read->has_rssi) {
        reader->rssi_reads_needed -= before ? 1 : 0;
    } else if (read->kind == TL_READ_SEEN && tl_presence_needs_rssi(reader->presence)) {
        reader->rssi_reads_needed = RSSI_READS_AS_PROOF;
    }
    if ((before == 0) != (reader->rssi_reads_needed == 0)) {
        const tl_value nothing = { .kind = TL_RECORD };
        tl_notice notice = { .kind = before ? "measured" : "unmeasured", .fields = &nothing };
        track_bundle();
        tl_events_add_notice(&reader->events, NULL, &notice);
    }
}

static void on_read(tl_sink *sink, const tl_read *read)
{
    tl_reader *reader = reader_of(sink);
    note_good_frame(reader);
    if (!reader->max_silence_us) {
        end_idle(reader);
    }
    if (read->id.size > TL_MAX_ID_BYTES || read->tid.size > TL_MAX_TID_BYTES ||
        read->data.size + read->xpc.size > TL_MAX_TAG_DATA_BYTES) {
        on_bad_frame(sink, "a tag's id or data is too long");
        return;
    }
    if (read->kind == TL_READ_OBSERVED || read->kind == TL_READ_LOST) {
        reader->stats.presence_reports++;
        tl_presence_note_report(reader->presence, read->point);
    }
    double time = tl_read_clock_time(&reader->read_clock, read, reader->batch_time);
    if (read->kind != TL_READ_LOST) {
        reader->stats.reads++;
        if (wants(reader, TL_EVENT_READ)) {
            queue_read_event(reader, read, time);
        }
    }
    watch_rssi(reader, read);
    if (!add_to_bundle(reader, read, time)) {
        track_bundle();
        track_or_overflow(reader, read, time);
    }
}

static void set_greeting(tl_reader *reader, const tl_value *fields)
{
    tl_arena_free(&reader->greeting_arena);
    reader->greeting = fields ? tl_value_copy(&reader->greeting_arena, fields) : NULL;
    if (fields && reader->link_changed) {
        reader->link_changed(reader);
    }
}

static void on_notice(tl_sink *sink, const tl_notice *notice)
{
    tl_reader *reader = reader_of(sink);
    note_good_frame(reader);
    if (notice->is_greeting) {
        set_greeting(reader, notice->fields);
        return;
    }
    if (notice->only_reads && !wants(reader, TL_EVENT_NOTICE)) {
        return;
    }
    track_bundle();
    add_notice(reader, notice);
}

static bool on_begin_delivery(tl_sink *sink, const tl_delivery *delivery)
{
    tl_reader *reader = reader_of(sink);
    bool is_new = tl_receipts_accept(&reader->receipts, delivery, &reader->receipt);
    reader->in_delivery = is_new;
    if (!is_new) {
        reader->stats.repeated_reports++;
        tl_reader_note_gap(reader); /* after a reboot, a new report can look like a repeat */
    }
    return is_new;
}

static void on_end_delivery(tl_sink *sink)
{
    tl_reader *reader = reader_of(sink);
    tl_receipt_release(reader->receipt, true);
    reader->receipt = NULL;
    reader->in_delivery = false;
}

static void on_answer(tl_sink *sink, tl_bytes bytes)
{
    tl_channel_send(reader_of(sink)->channel, bytes);
}

static bool wants_reports(tl_sink *sink)
{
    return wants(reader_of(sink), TL_EVENT_NOTICE);
}

static void on_stray_reply(tl_sink *sink, const tl_reply *reply)
{
    (void)reply;
    reader_of(sink)->user.late_replies++;
}

void tl_reader_take_reply(tl_reader *reader, const tl_reply *reply, bool to_inventory)
{
    /* Only a successful inventory advances the scan clocks. A refused one, or another command, does
     * not show which tags are there, and must not make any depart. */
    if (!to_inventory || (reply->result.code != TL_OK && reply->result.code != TL_NO_TAG)) {
        reader->heard_at_us = tl_uptime_us();
    } else {
        note_good_frame(reader);
    }
}

static void on_decoded(tl_channel_user *user)
{
    end_batch(&TL_CONTAINER(user, tl_reader, user)->sink);
}

static void on_turn(tl_channel_user *user, uint64_t waited_us)
{
    tl_reader *reader = TL_CONTAINER(user, tl_reader, user);
    reader->waited_us += waited_us;
    tl_presence_discount(reader->presence, waited_us, tl_uptime_us());
}

static void on_link_changed(tl_channel_user *user)
{
    tl_reader *reader = TL_CONTAINER(user, tl_reader, user);
    if (tl_channel_get_state(reader->channel) == TL_CLOSED) {
        tl_receipts_link_lost(&reader->receipts);
    } else {
        set_greeting(reader, NULL);
    }
    if (reader->link_changed) {
        reader->link_changed(reader);
    }
}

static void on_inbound_lost(tl_sink *sink)
{
    tl_reader_note_gap(reader_of(sink));
}

tl_reader *tl_reader_new(const char *name, const tl_protocol *protocol, tl_channel *channel)
{
    tl_reader *reader = tl_alloc(sizeof *reader);
    reader->name = tl_strdup(name);
    reader->protocol = protocol;
    reader->channel = channel;
    reader->presence = tl_presence_new(on_change, reader);
    reader->sink = (tl_sink){ .reply = on_stray_reply,
                              .read = on_read,
                              .notice = on_notice,
                              .begin_delivery = on_begin_delivery,
                              .end_delivery = on_end_delivery,
                              .bad_frame = on_bad_frame,
                              .answer = on_answer,
                              .wants_reports = wants_reports };
    reader->user = (tl_channel_user){ .sink = &reader->sink,
                                      .decoded = on_decoded,
                                      .turn_came = on_turn,
                                      .link_changed = on_link_changed };
    tl_receipts_init(&reader->receipts, channel);
    tl_channel_join(channel, &reader->user);
    return reader;
}

void tl_reader_free(tl_reader *reader)
{
    tl_reader_listen(reader, NULL, NULL);
    tl_reader_divert(reader, false);
    tl_events_drop(&reader->events);
    tl_receipts_free(&reader->receipts);
    tl_channel_leave(reader->channel, &reader->user);
    tl_timer_stop(&reader->silence);
    tl_presence_free(reader->presence);
    set_greeting(reader, NULL);
    free(reader->name);
    free(reader);
}

void tl_reader_track(tl_reader *reader, bool tracking)
{
    reader->tracking = tracking;
    if (!tracking) {
        tl_presence_clear(reader->presence);
    }
}

bool tl_reader_listen(tl_reader *reader, tl_address *address, tl_error *error)
{
    tl_inbound_target target = { .protocol = reader->protocol,
                                 .sink = &reader->sink,
                                 .decoded = end_batch,
                                 .lost = on_inbound_lost,
                                 .label = &reader->user.label,
                                 .max_links = TL_MAX_INBOUND_LINKS };
    if (reader->inbound) {
        tl_inbound_close(reader->inbound);
    }
    reader->inbound = address ? tl_inbound_open(address, &target, error) : NULL;
    return reader->inbound || !address;
}
