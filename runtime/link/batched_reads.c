#include "link/batched_reads.h"

enum { ROUND_MS = 10, HEAVY_READS_PER_ROUND = 200, STREAMING_STREAK = 4 };

static void read_all(tl_timer *timer);

static struct {
    tl_node links;
    size_t link_count;
    tl_timer next_round;
    uint64_t counting_since_ms;
    size_t read_count; /* reads that libuv has made since then */
} batch = { .links = { &batch.links, &batch.links }, .next_round.fire = read_all };

static void read_all(tl_timer *timer)
{
    tl_timer_start(timer, (uint64_t)ROUND_MS * TL_MS);
    for (size_t left = batch.link_count; left > 0 && batch.link_count > 0; left--) {
        tl_node *node = tl_list_take(&batch.links);
        tl_list_append(&batch.links, node);
        tl_batched_link *link = TL_CONTAINER(node, tl_batched_link, node);
        link->read(link);
    }
}

bool tl_batched_reads_try_join(tl_batched_link *link, uint64_t now_ms)
{
    if (now_ms - batch.counting_since_ms >= ROUND_MS) {
        batch.counting_since_ms = now_ms;
        batch.read_count = 0;
    }
    bool is_heavy = ++batch.read_count + batch.link_count > HEAVY_READS_PER_ROUND;
    link->streak = now_ms - link->read_at_ms < ROUND_MS ? link->streak + 1 : 1;
    link->read_at_ms = now_ms;
    if (!is_heavy || link->streak < STREAMING_STREAK) {
        return false;
    }
    tl_list_append(&batch.links, &link->node);
    if (batch.link_count++ == 0) {
        tl_timer_start(&batch.next_round, (uint64_t)ROUND_MS * TL_MS);
    }
    return true;
}

bool tl_batched_reads_leave(tl_batched_link *link)
{
    link->streak = 0;
    if (!tl_node_listed(&link->node)) {
        return false;
    }
    tl_node_remove(&link->node);
    if (--batch.link_count == 0) {
        tl_timer_stop(&batch.next_round);
    }
    return true;
}
