/* The seam between the runtime and a reader family. A family turns commands into bytes and bytes
 * into replies, tag reads and notices. It does no I/O, reads no clock and knows no Lua.
 * Whatever it hands to a sink is borrowed for that call only. */
#pragma once

#include "base/error.h"
#include "base/value.h"

typedef enum {
    TL_READ_SEEN,     /* a raw read, for presence to smooth */
    TL_READ_GLIMPSED, /* a raw read by a reader that decides on presence itself */
    TL_READ_OBSERVED, /* the reader has decided that the tag is there */
    TL_READ_LOST,     /* the reader has decided that it is gone */
} tl_read_kind;

enum { TL_MICRO_DEGREES_IN_TURN = 360000000 };

/* One sighting of a tag. Bytes that the reader did not give are empty. */
typedef struct {
    tl_read_kind kind;
    int32_t phase_micro_degrees; /* from 0 to below a turn */
    tl_bytes id;                 /* up to TL_MAX_ID_BYTES; a blank tag's may be empty */
    tl_bytes point; /* the read point's name; if empty, the reader's first point is meant */
    tl_bytes tid, xpc, data;
    uint16_t antenna, channel; /* from 1; 0 if unknown */
    bool has_pc, has_rssi, has_signal, has_phase;
    uint16_t pc;
    int32_t rssi_centi_dbm;
    int32_t signal; /* a strength without a unit */
    /* By the reader's clock, or 0: when it was made, and the newest read that has come with it. */
    uint64_t stamp_us, newest_stamp_us;
} tl_read;

/* One of a device's result codes. */
typedef struct {
    int32_t number;
    const char *name;    /* the manual's; NULL for a number that it does not list */
    tl_code code;        /* TL_OK for success */
    const char *meaning; /* for someone at the line: the cause and, where it helps, what to try */
} tl_result;

typedef struct {
    uint32_t id; /* that of the request it answers */
    tl_result result;
    tl_bytes detail;        /* the device's own words on a failure */
    const tl_value *fields; /* a record, never NULL */
    const tl_read *reads;   /* the tags, if the command was an inventory */
    size_t read_count;
} tl_reply;

/* An unsolicited message that is numbered, may be sent again, and wants acknowledging. */
typedef struct {
    uint32_t id;
    uint64_t content_hash; /* tells a repeat from a new message under a reused id */
    tl_bytes acknowledgement;
} tl_delivery;

/* An unsolicited message, for the family's driver. */
typedef struct {
    const char *kind;       /* the manual's name for it */
    const tl_value *fields; /* a record */
    bool only_reads;  /* its reads went to the sink, so it matters only to `report` handlers */
    bool is_greeting; /* it opens the link, so it is no event: the driver waits for it */
} tl_notice;

typedef struct tl_sink tl_sink;
struct tl_sink {
    void (*reply)(tl_sink *sink, const tl_reply *reply);
    void (*read)(tl_sink *sink, const tl_read *read); /* one that is part of no reply */
    void (*notice)(tl_sink *sink, const tl_notice *notice);
    /* These bracket the reads and notices of one delivery. False means that it is a repeat: give
     * nothing of it to the sink, and do not call end_delivery. */
    bool (*begin_delivery)(tl_sink *sink, const tl_delivery *delivery);
    void (*end_delivery)(tl_sink *sink);
    /* Once per damaged frame or run of garbage, however the bytes were split. */
    void (*bad_frame)(tl_sink *sink, const char *reason);
    /* Sends bytes at once, such as the answer to a reader's keepalive. */
    void (*answer)(tl_sink *sink, tl_bytes bytes);
    /* Whether a notice with `only_reads` would be used, and so is worth building. */
    bool (*wants_reports)(tl_sink *sink);
};

/* A command, ready to send. */
typedef struct {
    tl_buffer bytes;
    uint32_t id;         /* what its reply will carry: a number, or else whatever it echoes */
    uint32_t timeout_ms; /* from when it is sent */
    bool reply_optional; /* silence until the time-out, or a closed link, is success */
} tl_command;

typedef struct tl_inspector tl_inspector;

/* How a family's frames are explained, and where their secrets are. See inspector.h. */
typedef struct {
    /* It starts zeroed, and lasts across reconnects, as a late reply may. */
    size_t state_size;
    void (*release)(void *state); /* may be NULL */
    /* Takes one frame of either direction, or some damage, from the start of `input`, and returns
     * how many bytes that was. 0 asks for more; a whole command may come before the next try. */
    size_t (*inspect)(void *state, tl_bytes input, tl_inspector *inspector);
    /* Tells it what the codec was tuned with, for `decode`. May be NULL. */
    void (*tune)(void *state, const tl_value *facts);
} tl_inspection;

typedef struct {
    const char *name;
    size_t max_in_flight; /* commands that may await their replies at once */

    /* The names of the native commands, from index 0 until NULL. */
    const char *(*command_name)(size_t index);

    /* The state of one link. It starts zeroed, and again so after each reconnect. */
    size_t state_size;
    void (*release)(void *state); /* frees what the state points to; may be NULL */

    /* Encodes the command at `index`. `arguments` is a record. Fails with TL_MISUSE. `sequence`
     * grows by one per call, and is where an id comes from. */
    bool (*encode)(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                   tl_error *error);

    /* Tells the decoder what the driver has learnt and the bytes do not say. May be NULL. */
    void (*tune)(void *state, const tl_value *facts);

    /* What the decoder has noted for the driver: a record, until its next call. May be NULL. */
    const tl_value *(*findings)(void *state);

    /* Tells the decoder that `command` goes out now. It may adjust the time-out. May be NULL. */
    void (*sending)(void *state, tl_command *command);

    /* Takes one frame, or some garbage, from the start of `input`, and returns how many bytes that
     * was. 0 asks for more: the next call then starts with the same bytes. `stalled` says that no
     * more is coming or would fit, so it must give up on the partial frame and return above 0. */
    size_t (*decode)(void *state, tl_bytes input, bool stalled, tl_sink *sink);

    /* The silence after which a partial frame has stalled, or 0 for never. NULL for the usual. */
    uint64_t (*stall_us)(const void *state);
    /* Each bad frame also becomes the notice "damage" {reason}. */
    bool tells_of_damage;

    const tl_inspection *inspection;
} tl_protocol;
