#include "reader/recorder.h"

#include "base/limits.h"
#include "base/loop.h"

#include <stdio.h>
#include <stdlib.h>

enum { BLOCK_BYTES = 2000, LARGEST_RECORD_BYTES = 128 << 10, BYTES_PER_STEP = 4096 };

/* The label and the bytes follow it. */
typedef struct {
    uint64_t time_us;
    const char *event;
    uint32_t size;
    uint8_t kind, label_size;
    bool starts_frame;
} record_head;

typedef struct {
    tl_node node;
    uint64_t last_time_us;
    size_t size, capacity;
    uint8_t records[];
} block;

static struct {
    tl_node recorders;
    size_t count, bytes;
} all = { .recorders = { &all.recorders, &all.recorders } };

static block *block_at(tl_node *node)
{
    return TL_CONTAINER(node, block, node);
}

static void drop_oldest(tl_recorder *recorder)
{
    block *oldest = block_at(tl_list_take(&recorder->blocks));
    recorder->bytes -= oldest->capacity;
    recorder->has_dropped = true;
    all.bytes -= oldest->capacity;
    free(oldest);
}

void tl_recorder_init(tl_recorder *recorder, const tl_protocol *protocol, const char *label)
{
    *recorder = (tl_recorder){ .protocol = protocol };
    snprintf(recorder->label.text, sizeof recorder->label.text, "%s", label);
    tl_list_init(&recorder->blocks);
    tl_list_append(&all.recorders, &recorder->node);
    all.count++;
}

void tl_recorder_free(tl_recorder *recorder)
{
    while (!tl_list_empty(&recorder->blocks)) {
        drop_oldest(recorder);
    }
    tl_node_remove(&recorder->node);
    all.count--;
}

/* However many links there are, each has room for one block. */
static size_t total_room(void)
{
    size_t least = all.count * BLOCK_BYTES;
    return least > TL_MAX_RECORDED_BYTES ? least : TL_MAX_RECORDED_BYTES;
}

/* A busy link gives way to a quiet one: it keeps more than its share only while there is room. */
static tl_recorder *next_to_give_way(tl_recorder *adding, size_t capacity)
{
    if (adding->bytes && (adding->bytes + capacity) * all.count > total_room()) {
        return adding;
    }
    tl_recorder *largest = adding;
    TL_EACH_NODE (node, &all.recorders) {
        tl_recorder *other = TL_CONTAINER(node, tl_recorder, node);
        largest = other->bytes > largest->bytes ? other : largest;
    }
    return largest;
}

static block *add_block(tl_recorder *recorder, size_t capacity, uint64_t now_us)
{
    while (!tl_list_empty(&recorder->blocks) &&
           now_us - block_at(recorder->blocks.next)->last_time_us >
               (uint64_t)TL_MAX_RECORDED_SECONDS * TL_SECOND) {
        drop_oldest(recorder);
    }
    while (all.bytes + capacity > total_room()) {
        drop_oldest(next_to_give_way(recorder, capacity));
    }
    block *added = tl_alloc(sizeof *added + capacity);
    added->capacity = capacity;
    tl_list_append(&recorder->blocks, &added->node);
    recorder->bytes += capacity;
    all.bytes += capacity;
    return added;
}

static void store(tl_recorder *recorder, const tl_traffic *traffic)
{
    record_head head = { .time_us = traffic->time_us,
                         .event = traffic->event,
                         .size = (uint32_t)traffic->bytes.size,
                         .kind = (uint8_t)traffic->kind,
                         .label_size = (uint8_t)traffic->label.size,
                         .starts_frame = traffic->starts_frame };
    size_t size = sizeof head + traffic->label.size + traffic->bytes.size;
    block *last = block_at(recorder->blocks.previous);
    if (tl_list_empty(&recorder->blocks) || last->capacity - last->size < size) {
        last = add_block(recorder, size > BLOCK_BYTES ? size : BLOCK_BYTES, traffic->time_us);
    }
    uint8_t *place = last->records + last->size;
    memcpy(place, &head, sizeof head);
    tl_bytes_copy(place + sizeof head, traffic->label);
    tl_bytes_copy(place + sizeof head + traffic->label.size, traffic->bytes);
    last->size += size;
    last->last_time_us = traffic->time_us;
}

void tl_recorder_add(tl_recorder *recorder, const tl_traffic *traffic)
{
    if (traffic->bytes.size <= LARGEST_RECORD_BYTES) {
        store(recorder, traffic);
        return;
    }
    /* A masker must see all that follows its start, so what came before goes too. */
    while (!tl_list_empty(&recorder->blocks)) {
        drop_oldest(recorder);
    }
    recorder->has_dropped = true;
}

typedef struct {
    tl_node node;
    tl_masker *masker;
    tl_buffer records;
    size_t position;
} link_copy;

struct tl_playout {
    tl_node links;
    tl_buffer lines;
};

tl_playout *tl_playout_new(void)
{
    tl_playout *playout = tl_alloc(sizeof *playout);
    tl_list_init(&playout->links);
    TL_EACH_NODE (node, &all.recorders) {
        tl_recorder *recorder = TL_CONTAINER(node, tl_recorder, node);
        link_copy *copy = tl_alloc(sizeof *copy);
        copy->masker = tl_masker_new(&(tl_masker_setup){ recorder->protocol, &recorder->label,
                                                         recorder->has_dropped, &playout->lines });
        TL_EACH_NODE (each, &recorder->blocks) {
            tl_buffer_add(&copy->records,
                          tl_bytes_of(block_at(each)->records, block_at(each)->size));
        }
        tl_list_append(&playout->links, &copy->node);
    }
    return playout;
}

static void play_record(link_copy *copy)
{
    record_head head;
    const uint8_t *place = copy->records.data + copy->position;
    memcpy(&head, place, sizeof head);
    tl_traffic traffic = { .kind = head.kind,
                           .time_us = head.time_us,
                           .starts_frame = head.starts_frame,
                           .event = head.event,
                           .label = tl_bytes_of(place + sizeof head, head.label_size),
                           .bytes = tl_bytes_of(place + sizeof head + head.label_size, head.size) };
    tl_masker_take(copy->masker, &traffic);
    copy->position += sizeof head + head.label_size + head.size;
}

static void end_first_link(tl_playout *playout)
{
    link_copy *copy = TL_CONTAINER(tl_list_take(&playout->links), link_copy, node);
    tl_masker_free(copy->masker);
    tl_buffer_free(&copy->records);
    free(copy);
}

bool tl_playout_next(tl_playout *playout, tl_bytes *lines)
{
    if (tl_list_empty(&playout->links)) {
        return false;
    }
    link_copy *copy = TL_CONTAINER(playout->links.next, link_copy, node);
    size_t stop = copy->position + BYTES_PER_STEP;
    tl_buffer_clear(&playout->lines);
    while (copy->position < stop && copy->position < copy->records.size) {
        play_record(copy);
    }
    if (copy->position == copy->records.size) {
        end_first_link(playout);
    }
    *lines = tl_buffer_bytes(&playout->lines);
    return true;
}

void tl_playout_free(tl_playout *playout)
{
    while (!tl_list_empty(&playout->links)) {
        end_first_link(playout);
    }
    tl_buffer_free(&playout->lines);
    free(playout);
}
