#include "reader/events.h"

#include <stdlib.h>

enum { USUAL_NOTICE_BYTES = 256 };

static tl_node queue = { &queue, &queue };
static void (*on_queued)(void);

void tl_events_watch(void (*queued)(void))
{
    on_queued = queued;
}

static void enqueue(tl_node *node)
{
    if (tl_list_empty(&queue) && on_queued) {
        on_queued();
    }
    tl_list_append(&queue, node);
}

void tl_events_park(tl_event_source *source, bool parked)
{
    if (parked && !source->parked) {
        tl_list_init(&source->parking);
    }
    while (source->parked && !parked && !tl_list_empty(&source->parking)) {
        enqueue(tl_list_take(&source->parking));
    }
    source->parked = parked;
}

static tl_event *add(tl_event_source *source, tl_receipt *receipt, tl_event_kind kind,
                     size_t storage)
{
    tl_event *event = tl_realloc(NULL, sizeof *event + storage);
    *event = (tl_event){ .kind = kind, .source = source, .receipt = tl_receipt_hold(receipt) };
    source->queued++;
    if (source->parked) {
        tl_list_append(&source->parking, &event->node);
    } else {
        enqueue(&event->node);
    }
    return event;
}

void tl_events_add_tag(tl_event_source *source, tl_receipt *receipt, tl_event_kind kind,
                       const tl_sighting *tag, size_t count)
{
    size_t size = tl_read_borrowed_size(&tag->read);
    tl_event *event = add(source, receipt, kind, size);
    source->tag_bytes += size;
    event->tag = *tag;
    event->count = count;
    tl_read_move_to(&event->tag.read, event->storage);
}

void tl_events_add_notice(tl_event_source *source, tl_receipt *receipt, const tl_notice *notice)
{
    tl_bytes kind = tl_bytes_of(notice->kind, strlen(notice->kind) + 1);
    tl_event *event = add(source, receipt, TL_EVENT_NOTICE, kind.size);
    event->arena = (tl_arena){ 0 };
    tl_arena_start_small(&event->arena, USUAL_NOTICE_BYTES);
    event->notice_kind = (const char *)tl_bytes_copy(event->storage, kind).data;
    event->fields = tl_value_copy(&event->arena, notice->fields);
    source->notice_bytes += event->arena.total_bytes;
}

void tl_events_add_posted(tl_event_source *source, int64_t token)
{
    add(source, NULL, TL_EVENT_POSTED, 0)->token = token;
}

tl_event *tl_events_first(void)
{
    return tl_list_empty(&queue) ? NULL : TL_CONTAINER(queue.next, tl_event, node);
}

void tl_event_free(tl_event *event, bool handled)
{
    tl_node_remove(&event->node);
    event->source->queued--;
    if (event->kind == TL_EVENT_NOTICE) {
        event->source->notice_bytes -= event->arena.total_bytes;
        tl_arena_free(&event->arena);
    } else if (event->kind != TL_EVENT_POSTED) {
        event->source->tag_bytes -= tl_read_borrowed_size(&event->tag.read);
    }
    tl_receipt_release(event->receipt, handled);
    free(event);
}

void tl_events_drop(tl_event_source *source)
{
    tl_events_park(source, false);
    TL_EACH_NODE (node, &queue) {
        tl_event *event = TL_CONTAINER(node, tl_event, node);
        if (event->source == source) {
            tl_event_free(event, false);
        }
    }
}
