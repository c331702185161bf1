/* One reader: takes what its channel decodes, keeps its presence, and queues its events.
 * A tag report gets this far without Lua. The reader shares its channel, and owns the rest. */
#pragma once

#include "reader/events.h"
#include "reader/inbound.h"
#include "reader/presence.h"
#include "reader/read_clock.h"

typedef struct {
    uint64_t reads, arrivals, departures, bad_frames, shed_reads, repeated_reports;
    uint64_t presence_reports; /* the reader's own Observed and Lost */
    uint64_t gaps;             /* times that a report may have been missed */
} tl_reader_stats;

/* Each is logged at most once a minute. */
typedef enum {
    TL_WARN_OF_DAMAGE,
    TL_WARN_OF_SHEDDING,
    TL_WARN_OF_EVENTS,
    TL_WARN_OF_REPORTS,
    TL_WARN_OF_TAGS,
    TL_WARN_OF_POINTS,
    TL_WARNING_KINDS,
} tl_warning;

typedef struct tl_reader {
    char *name;
    const tl_protocol *protocol;
    tl_channel *channel;
    tl_channel_user user;
    tl_presence *presence;
    tl_receipts receipts;
    tl_event_source events;
    tl_event_source diverted; /* parked while notices are being diverted */
    tl_reader_stats stats;
    uint64_t waited_us;   /* for its turns on the link, in all */
    uint64_t heard_at_us; /* when it last sent a good frame */

    unsigned wanted_events; /* a bit per tl_event_kind; TL_EVENT_NOTICE's asks for every notice */
    bool tracking;          /* whether reads go to presence */
    void (*link_changed)(struct tl_reader *reader); /* also at a greeting or diverted notice */
    void (*idle_ended)(struct tl_reader *reader);   /* set while it is idle */
    tl_timer silence;
    uint64_t max_silence_us;
    /* It outlasts its link, since a reader that refuses us hangs up at once. */
    const tl_value *greeting;
    tl_arena greeting_arena;

    tl_sink sink;
    tl_inbound *inbound;
    tl_receipt *receipt;        /* of the report being decoded */
    unsigned rssi_reads_needed; /* in a row, before RSSI counts as measured again */
    bool in_delivery, in_batch, batch_confirmed;
    double batch_time;
    tl_read_clock read_clock;
    uint64_t next_warning_us[TL_WARNING_KINDS];
} tl_reader;

tl_reader *tl_reader_new(const char *name, const tl_protocol *protocol, tl_channel *channel);
/* Drops its queued events and fails its requests. */
void tl_reader_free(tl_reader *reader);

/* Calls `idle_ended` once: when a report may have been missed, or at the next read. If
 * `max_silence_us` is above 0, a read does not end the idle time, but a silence of that length
 * does. */
void tl_reader_idle(tl_reader *reader, void (*idle_ended)(tl_reader *), uint64_t max_silence_us);
/* A report may have been missed. */
void tl_reader_note_gap(tl_reader *reader);
void tl_reader_track(tl_reader *reader, bool tracking);
/* Takes note of a reply to one of its commands. Its tags count only if they go to `sink`. */
void tl_reader_take_reply(tl_reader *reader, const tl_reply *reply, bool to_inventory);
/* Listens for the reader's notifications, in place of any earlier address; NULL stops. */
bool tl_reader_listen(tl_reader *reader, tl_address *address, tl_error *error);

/* While this is on, notices wait aside for a driver that is looking for its reply among them.
 * Switching it off makes events of those that are left, in their order. */
void tl_reader_divert(tl_reader *reader, bool diverts);
/* The oldest of them, or NULL. */
tl_event *tl_reader_first_diverted(const tl_reader *reader);
/* Removes the oldest, if there is one. With `pass_on` it becomes an event. */
void tl_reader_pop_diverted(tl_reader *reader, bool pass_on);
