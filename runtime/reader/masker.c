#include "reader/masker.h"

#include "base/loop.h"
#include "protocols/inspector.h"
#include "reader/intake.h"

#include <stdlib.h>

enum { REMEMBERED_SECRETS = 32, STAND_IN_BYTE = '*', MAX_WAITING_LINES = 65536 };

/* A line that waits for a frame to be whole, or waits behind one that does. */
typedef struct {
    tl_node node;
    uint64_t time_us;
    tl_trace_label label;
    const char *event; /* NULL for bytes that were received */
    tl_buffer rest;
    size_t unexamined; /* of those bytes */
} entry;

struct tl_masker {
    tl_inspector inspector;
    tl_trace_label current_label;
    tl_node entries;
    size_t entry_count;
    tl_buffer partial;
    tl_timer stall;
    tl_buffer *lines;
    unsigned trace_number;
    uint64_t now_us, received_at_us; /* by the traffic's own times */
    bool awaits_frame_start;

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
static uint16_t number_of(tl_masker *masker, tl_bytes secret)
{
    uint64_t hash = tl_bytes_hash(secret, 0) | 1; /* 0 is an empty place */
    size_t index = 0;
    while (index < REMEMBERED_SECRETS - 1 && masker->secrets[index].hash != hash) {
        index++;
    }
    uint16_t number =
        masker->secrets[index].hash == hash ? masker->secrets[index].number : ++masker->last_number;
    memmove(masker->secrets + 1, masker->secrets, index * sizeof *masker->secrets);
    masker->secrets[0].hash = hash;
    masker->secrets[0].number = number;
    return number;
}

static void put_stand_in(tl_inspector *inspector, uint8_t *secret, size_t size)
{
    uint16_t number =
        number_of(TL_CONTAINER(inspector, tl_masker, inspector), tl_bytes_of(secret, size));
    memset(secret, STAND_IN_BYTE, size);
    secret[size - 1] = (uint8_t)number;
    if (size > 1) {
        secret[size - 2] = (uint8_t)(number >> 8);
    }
}

static entry *add_entry(tl_masker *masker, const tl_trace_label *label, const char *event)
{
    entry *added = tl_alloc(sizeof *added);
    *added = (entry){ .time_us = masker->now_us, .label = *label, .event = event };
    tl_list_append(&masker->entries, &added->node);
    masker->entry_count++;
    return added;
}

static void write_line(const tl_masker *masker, const entry *line, const char *event)
{
    tl_bytes rest = tl_buffer_bytes(&line->rest);
    if (masker->lines) {
        tl_trace_add_line(masker->lines, line->time_us, line->label.text, event, rest);
    } else if (masker->trace_number == tl_trace_number()) {
        tl_trace_line(line->time_us, line->label.text, event, rest);
    }
}

/* Writes the lines that wait for nothing, and returns the first that does, or NULL. */
static entry *write_ready(tl_masker *masker)
{
    TL_EACH_NODE (node, &masker->entries) {
        entry *first = TL_CONTAINER(node, entry, node);
        if (first->unexamined) {
            return first;
        }
        if (first->event) {
            write_line(masker, first, first->event);
        }
        tl_node_remove(node);
        masker->entry_count--;
        tl_buffer_free(&first->rest);
        free(first);
    }
    return NULL;
}

static void write_examined(tl_masker *masker, entry *piece)
{
    if (masker->withheld) {
        tl_buffer_add_decimal(&piece->rest, masker->withheld);
        tl_buffer_add(&piece->rest, tl_buffer_bytes(&masker->cause));
    } else if (masker->shown.size) {
        tl_trace_add_bytes(&piece->rest, tl_buffer_bytes(&masker->shown));
        tl_buffer_add_text(&piece->rest, masker->shown_is_masked ? " # masked" : "");
    }
    if (piece->rest.size) {
        write_line(masker, piece, masker->withheld ? "hide" : "recv");
    }
    tl_buffer_clear(&piece->rest);
    tl_buffer_clear(&masker->shown);
    tl_buffer_clear(&masker->cause);
    masker->withheld = 0;
    masker->shown_is_masked = false;
}

/* Why the frame that was just inspected may hold a secret that its copy still has, or NULL. */
static const char *cause_to_withhold(const tl_masker *masker, tl_bytes frame)
{
    const tl_inspector *found = &masker->inspector;
    if (masker->had_secret && found->kind == TL_FRAME_DAMAGE) {
        return found->name ? found->name : "bytes that belong to no frame";
    }
    bool is_odd_echo = masker->had_secret && found->kind == TL_FRAME_COMMAND &&
                       tl_bytes_hash(frame, 0) != masker->command_hash;
    return is_odd_echo ? "an echo that is not of the last command" : NULL;
}

/* Spreads a frame's copy, whose size may differ, over the pieces that the frame came in. */
static void spread(tl_masker *masker, tl_bytes frame)
{
    const char *cause = cause_to_withhold(masker, frame);
    tl_bytes copy = tl_buffer_bytes(&masker->inspector.copy);
    for (size_t left = frame.size; left;) {
        entry *piece = write_ready(masker);
        size_t size = left < piece->unexamined ? left : piece->unexamined;
        left -= size;
        piece->unexamined -= size;
        if (cause ? masker->shown.size : masker->withheld) {
            write_examined(masker, piece);
        }
        if (cause && !masker->withheld) {
            tl_buffer_add_text(&masker->cause, " ");
            tl_trace_add_words(&masker->cause, tl_bytes_of_text(cause));
        }
        if (cause) {
            masker->withheld += size;
        } else {
            size_t share = left && size < copy.size ? size : copy.size;
            tl_buffer_add(&masker->shown, tl_bytes_of(copy.data, share));
            masker->shown_is_masked |= masker->inspector.sensitive;
            copy = tl_bytes_after(copy, share);
        }
        if (piece->unexamined == 0) {
            write_examined(masker, piece);
        }
    }
}

static void examine(tl_masker *masker, bool stalled)
{
    tl_bytes rest = tl_buffer_bytes(&masker->partial);
    masker->inspector.received = true;
    masker->inspector.stalled = stalled || masker->entry_count > MAX_WAITING_LINES;
    for (size_t size = 1; rest.size && size;) {
        size = tl_inspector_take(&masker->inspector, rest);
        masker->had_secret |= masker->inspector.sensitive;
        spread(masker, tl_bytes_of(rest.data, size));
        rest = tl_bytes_after(rest, size);
    }
    tl_buffer_consume(&masker->partial, masker->partial.size - rest.size);
    write_ready(masker);
    if (masker->partial.size && !masker->lines) {
        tl_timer_start(&masker->stall, TL_STALL_US);
    } else {
        tl_timer_stop(&masker->stall);
    }
}

static void on_stall(tl_timer *timer)
{
    examine(TL_CONTAINER(timer, tl_masker, stall), true);
}

tl_masker *tl_masker_new(const tl_masker_setup *setup)
{
    tl_masker *masker = tl_alloc(sizeof *masker);
    tl_inspector_init(&masker->inspector, setup->protocol);
    masker->inspector.swap = put_stand_in;
    masker->current_label = *setup->label;
    masker->had_secret = masker->awaits_frame_start = setup->joins_late;
    masker->lines = setup->lines;
    masker->trace_number = tl_trace_number();
    masker->stall.fire = on_stall;
    tl_list_init(&masker->entries);
    return masker;
}

void tl_masker_free(tl_masker *masker)
{
    if (masker) {
        examine(masker, true);
        tl_inspector_free(&masker->inspector);
        tl_buffer_free(&masker->partial);
        tl_buffer_free(&masker->shown);
        tl_buffer_free(&masker->cause);
        free(masker);
    }
}

static void take_command(tl_masker *masker, const tl_trace_label *label, const tl_traffic *command)
{
    tl_inspector *found = &masker->inspector;
    tl_bytes bytes = command->bytes;
    found->received = false;
    found->stalled = true;
    bool is_sound = tl_inspector_take(found, bytes) == bytes.size && found->kind != TL_FRAME_DAMAGE;
    masker->had_secret |= found->sensitive || !is_sound;
    masker->command_hash = tl_bytes_hash(bytes, 0);
    masker->current_label = *label;
    tl_buffer *rest = &add_entry(masker, label, is_sound ? command->event : "note")->rest;
    if (is_sound) {
        tl_trace_add_bytes(rest, tl_buffer_bytes(&found->copy));
        tl_buffer_add_text(rest, " # ");
        tl_trace_add_words(rest, tl_bytes_of_text(found->name ? found->name : ""));
        tl_buffer_add_text(rest,
                           tl_bytes_equal(bytes, tl_buffer_bytes(&found->copy)) ? "" : ", masked");
    } else {
        tl_buffer_add_text(rest, "a command is left out, since it could not be masked");
    }
}

static void take_received(tl_masker *masker, const tl_traffic *received)
{
    masker->awaits_frame_start &= !received->starts_frame;
    if (masker->awaits_frame_start) {
        return;
    }
    /* On a bus, all pieces of a frame go under the label of its first, even if another reader has
     * been asked since. */
    const entry *waiting = write_ready(masker);
    add_entry(masker, waiting ? &waiting->label : &masker->current_label, NULL)->unexamined =
        received->bytes.size;
    tl_buffer_add(&masker->partial, received->bytes);
    masker->received_at_us = received->time_us;
    examine(masker, false);
}

void tl_masker_take(tl_masker *masker, const tl_traffic *traffic)
{
    tl_trace_label label = { 0 };
    tl_bytes_copy((uint8_t *)label.text, traffic->label);
    masker->now_us = traffic->time_us;
    /* Recorded traffic is taken all at once, so no timer can tell of a stall in it. */
    bool has_stalled = masker->lines && masker->now_us - masker->received_at_us >= TL_STALL_US;
    if (has_stalled || traffic->kind == TL_TRAFFIC_EVENT) {
        examine(masker, true);
    }
    switch (traffic->kind) {
    case TL_TRAFFIC_COMMAND:
        take_command(masker, &label, traffic);
        break;
    case TL_TRAFFIC_ACKNOWLEDGEMENT:
        tl_trace_add_bytes(&add_entry(masker, &masker->current_label, traffic->event)->rest,
                           traffic->bytes);
        break;
    case TL_TRAFFIC_RECEIVED:
        take_received(masker, traffic);
        break;
    case TL_TRAFFIC_EVENT:
    case TL_TRAFFIC_NOTE:
        masker->current_label = traffic->kind == TL_TRAFFIC_EVENT ? label : masker->current_label;
        tl_trace_add_words(&add_entry(masker, &label, traffic->event)->rest, traffic->bytes);
        break;
    }
    write_ready(masker);
}
