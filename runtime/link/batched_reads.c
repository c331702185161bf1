#include "link/batched_reads.h"

enum { ROUND_MS = 10, HEAVY_READS_PER_ROUND = 200, STREAMING_STREAK = 4 };

static void make_round(tl_timer *timer);

static struct {
    tl_node links;
    size_t link_count;
    tl_timer next_round;
    uint64_t counting_since_ms;
    size_t read_count; /* of libuv's, since then */
} patrol = { .links = { &patrol.links, &patrol.links }, .next_round.fire = make_round };

static void make_round(tl_timer *timer)
{
    tl_timer_start(timer, (uint64_t)ROUND_MS * TL_MS);
    for (size_t left = patrol.link_count; left > 0 && patrol.link_count > 0; left--) {
        tl_node *node = tl_list_take(&patrol.links);
        tl_list_append(&patrol.links, node);
        tl_patrolled *link = TL_CONTAINER(node, tl_patrolled, node);
        link->read(link);
    }
}

bool tl_patrol_takes_over(tl_patrolled *link, uint64_t now_ms)
{
    if (now_ms - patrol.counting_since_ms >= ROUND_MS) {
        patrol.counting_since_ms = now_ms;
        patrol.read_count = 0;
    }
    bool is_heavy = ++patrol.read_count + patrol.link_count > HEAVY_READS_PER_ROUND;
    link->streak = now_ms - link->read_at_ms < ROUND_MS ? link->streak + 1 : 1;
    link->read_at_ms = now_ms;
    if (!is_heavy || link->streak < STREAMING_STREAK) {
        return false;
    }
    tl_list_append(&patrol.links, &link->node);
    if (patrol.link_count++ == 0) {
        tl_timer_start(&patrol.next_round, (uint64_t)ROUND_MS * TL_MS);
    }
    return true;
}

bool tl_patrol_leave(tl_patrolled *link)
{
    link->streak = 0;
    if (!tl_node_listed(&link->node)) {
        return false;
    }
    tl_node_remove(&link->node);
    if (--patrol.link_count == 0) {
        tl_timer_stop(&patrol.next_round);
    }
    return true;
}
