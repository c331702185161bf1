#include "reader/tap.h"

#include "base/loop.h"
#include "protocols/inspector.h"
#include "reader/intake.h"

#include <stdlib.h>

enum { REMEMBERED_SECRETS = 32, STAND_IN_BYTE = '*', MAX_WAITING_LINES = 65536 };

const char *const tl_purpose_names[] = { "auto", "ping", "send", "look", NULL };

/* A line that waits for a frame to be whole, or waits behind one that does. */
typedef struct {
    tl_node node;
    uint64_t time_us;
    tl_trace_label label;
    const char *event; /* NULL for bytes that were received */
    tl_buffer rest;
    size_t unexamined; /* of those bytes */
} entry;

struct tl_tap {
    tl_inspector inspector;
    tl_trace_label current_label;
    tl_node entries;
    size_t entry_count;
    tl_buffer partial;
    tl_timer stall;

    /* What has been examined of the first entry, and not yet written. */
    tl_buffer shown, cause;
    size_t withheld;
    bool shown_is_masked;

    bool had_secret; /* if so, damaged bytes may hold part of one */
    uint64_t command_hash;
    struct {
        uint64_t hash;
        uint16_t number;
    } secrets[REMEMBERED_SECRETS]; /* the most recent first */
    uint16_t last_number;
};

/* Equal secrets get the same number, so that a replay can tell what was read back. */
static uint16_t number_of(tl_tap *tap, tl_bytes secret)
{
    uint64_t hash = tl_bytes_hash(secret, 0) | 1; /* 0 is an empty place */
    size_t index = 0;
    while (index < REMEMBERED_SECRETS - 1 && tap->secrets[index].hash != hash) {
        index++;
    }
    uint16_t number =
        tap->secrets[index].hash == hash ? tap->secrets[index].number : ++tap->last_number;
    memmove(tap->secrets + 1, tap->secrets, index * sizeof *tap->secrets);
    tap->secrets[0].hash = hash;
    tap->secrets[0].number = number;
    return number;
}

static void put_stand_in(tl_inspector *inspector, uint8_t *secret, size_t size)
{
    uint16_t number =
        number_of(TL_CONTAINER(inspector, tl_tap, inspector), tl_bytes_of(secret, size));
    memset(secret, STAND_IN_BYTE, size);
    secret[size - 1] = (uint8_t)number;
    if (size > 1) {
        secret[size - 2] = (uint8_t)(number >> 8);
    }
}

static entry *add_entry(tl_tap *tap, const tl_trace_label *label, const char *event)
{
    entry *added = tl_alloc(sizeof *added);
    *added = (entry){ .time_us = tl_uptime_us(), .label = *label, .event = event };
    tl_list_append(&tap->entries, &added->node);
    tap->entry_count++;
    return added;
}

/* Writes the lines that wait for nothing, and returns the first that does, or NULL. */
static entry *write_ready(tl_tap *tap)
{
    TL_EACH_NODE (node, &tap->entries) {
        entry *first = TL_CONTAINER(node, entry, node);
        if (first->unexamined) {
            return first;
        }
        if (first->event) {
            tl_trace_line(first->time_us, first->label.text, first->event,
                          tl_buffer_bytes(&first->rest));
        }
        tl_node_remove(node);
        tap->entry_count--;
        tl_buffer_free(&first->rest);
        free(first);
    }
    return NULL;
}

static void write_examined(tl_tap *tap, entry *piece)
{
    if (tap->withheld) {
        tl_buffer_add_decimal(&piece->rest, tap->withheld);
        tl_buffer_add(&piece->rest, tl_buffer_bytes(&tap->cause));
    } else if (tap->shown.size) {
        tl_trace_add_bytes(&piece->rest, tl_buffer_bytes(&tap->shown));
        tl_buffer_add_text(&piece->rest, tap->shown_is_masked ? " # masked" : "");
    }
    if (piece->rest.size) {
        tl_trace_line(piece->time_us, piece->label.text, tap->withheld ? "hide" : "recv",
                      tl_buffer_bytes(&piece->rest));
    }
    tl_buffer_clear(&piece->rest);
    tl_buffer_clear(&tap->shown);
    tl_buffer_clear(&tap->cause);
    tap->withheld = 0;
    tap->shown_is_masked = false;
}

/* Why the frame that was just inspected may hold a secret that its copy still has, or NULL. */
static const char *cause_to_withhold(const tl_tap *tap, tl_bytes frame)
{
    const tl_inspector *found = &tap->inspector;
    if (tap->had_secret && found->kind == TL_FRAME_DAMAGE) {
        return found->name ? found->name : "bytes that belong to no frame";
    }
    bool is_odd_echo = tap->had_secret && found->kind == TL_FRAME_COMMAND &&
                       tl_bytes_hash(frame, 0) != tap->command_hash;
    return is_odd_echo ? "an echo that is not of the last command" : NULL;
}

/* Spreads a frame's copy, whose size may differ, over the pieces that the frame came in. */
static void spread(tl_tap *tap, tl_bytes frame)
{
    const char *cause = cause_to_withhold(tap, frame);
    tl_bytes copy = tl_buffer_bytes(&tap->inspector.copy);
    for (size_t left = frame.size; left;) {
        entry *piece = write_ready(tap);
        size_t size = left < piece->unexamined ? left : piece->unexamined;
        left -= size;
        piece->unexamined -= size;
        if (cause ? tap->shown.size : tap->withheld) {
            write_examined(tap, piece);
        }
        if (cause && !tap->withheld) {
            tl_buffer_add_text(&tap->cause, " ");
            tl_trace_add_words(&tap->cause, cause);
        }
        if (cause) {
            tap->withheld += size;
        } else {
            size_t share = left && size < copy.size ? size : copy.size;
            tl_buffer_add(&tap->shown, tl_bytes_of(copy.data, share));
            tap->shown_is_masked |= tap->inspector.sensitive;
            copy = tl_bytes_after(copy, share);
        }
        if (piece->unexamined == 0) {
            write_examined(tap, piece);
        }
    }
}

static void examine(tl_tap *tap, bool stalled)
{
    tl_bytes rest = tl_buffer_bytes(&tap->partial);
    tap->inspector.received = true;
    tap->inspector.stalled = stalled || tap->entry_count > MAX_WAITING_LINES;
    for (size_t size = 1; rest.size && size;) {
        size = tl_inspector_take(&tap->inspector, rest);
        tap->had_secret |= tap->inspector.sensitive;
        spread(tap, tl_bytes_of(rest.data, size));
        rest = tl_bytes_after(rest, size);
    }
    tl_buffer_consume(&tap->partial, tap->partial.size - rest.size);
    write_ready(tap);
    if (tap->partial.size) {
        tl_timer_start(&tap->stall, TL_STALL_US);
    } else {
        tl_timer_stop(&tap->stall);
    }
}

static void on_stall(tl_timer *timer)
{
    examine(TL_CONTAINER(timer, tl_tap, stall), true);
}

tl_tap *tl_tap_new(const tl_protocol *protocol)
{
    tl_tap *tap = tl_alloc(sizeof *tap);
    tl_inspector_init(&tap->inspector, protocol);
    tap->inspector.swap = put_stand_in;
    tap->stall.fire = on_stall;
    tl_list_init(&tap->entries);
    return tap;
}

void tl_tap_free(tl_tap *tap)
{
    if (tap) {
        examine(tap, true);
        tl_inspector_free(&tap->inspector);
        tl_buffer_free(&tap->partial);
        tl_buffer_free(&tap->shown);
        tl_buffer_free(&tap->cause);
        free(tap);
    }
}

static bool is_recording(const tl_tap *tap)
{
    return tap && tl_trace_is_open();
}

void tl_tap_command(tl_tap *tap, const tl_trace_label *label, tl_purpose purpose, tl_bytes bytes)
{
    if (!is_recording(tap)) {
        return;
    }
    tl_inspector *found = &tap->inspector;
    found->received = false;
    found->stalled = true;
    bool is_sound = tl_inspector_take(found, bytes) == bytes.size && found->kind != TL_FRAME_DAMAGE;
    tap->had_secret |= found->sensitive || !is_sound;
    tap->command_hash = tl_bytes_hash(bytes, 0);
    tap->current_label = *label;
    tl_buffer *rest = &add_entry(tap, label, is_sound ? tl_purpose_names[purpose] : "note")->rest;
    if (is_sound) {
        tl_trace_add_bytes(rest, tl_buffer_bytes(&found->copy));
        tl_buffer_add_text(rest, " # ");
        tl_trace_add_words(rest, found->name ? found->name : "");
        tl_buffer_add_text(rest,
                           tl_bytes_equal(bytes, tl_buffer_bytes(&found->copy)) ? "" : ", masked");
    } else {
        tl_trace_add_words(rest, "a command is left out, since it could not be masked");
    }
    write_ready(tap);
}

void tl_tap_acknowledgement(tl_tap *tap, tl_bytes bytes)
{
    if (is_recording(tap)) {
        tl_trace_add_bytes(&add_entry(tap, &tap->current_label, "ack")->rest, bytes);
        write_ready(tap);
    }
}

void tl_tap_received(tl_tap *tap, tl_bytes bytes)
{
    if (is_recording(tap) && bytes.size) {
        /* On a bus, all pieces of a frame go under the label of its first, even if another reader
         * has been asked since. */
        const entry *waiting = write_ready(tap);
        add_entry(tap, waiting ? &waiting->label : &tap->current_label, NULL)->unexamined =
            bytes.size;
        tl_buffer_add(&tap->partial, bytes);
        examine(tap, false);
    }
}

void tl_tap_note(tl_tap *tap, const tl_trace_label *label, const char *event, const char *reason)
{
    if (is_recording(tap)) {
        tl_trace_add_words(&add_entry(tap, label, event)->rest, reason);
        write_ready(tap);
    }
}

void tl_tap_event(tl_tap *tap, const tl_trace_label *label, const char *event, const char *reason)
{
    if (is_recording(tap)) {
        examine(tap, true);
        tap->current_label = *label;
        tl_tap_note(tap, label, event, reason);
    }
}
