#include "reader/recent.h"

#include "base/loop.h"

enum { KEPT = 32 };

static struct {
    bool wanted;
    size_t count;
    tl_recent_change ring[KEPT];
} recent;

static size_t copy_start(void *to, size_t room, tl_bytes from)
{
    size_t size = from.size < room ? from.size : room;
    if (size) {
        memcpy(to, from.data, size);
    }
    return size;
}

void tl_recent_add(const char *reader, tl_change change, const tl_read *read)
{
    if (!recent.wanted) {
        return;
    }
    tl_recent_change *slot = &recent.ring[recent.count++ % KEPT];
    slot->change = change;
    slot->time = tl_unix_time();
    slot->reader[copy_start(slot->reader, sizeof slot->reader - 1, tl_bytes_of_text(reader))] =
        '\0';
    slot->id_size = copy_start(slot->id, sizeof slot->id, read->id);
    slot->point_size = copy_start(slot->point, sizeof slot->point, read->point);
}

const tl_recent_change *tl_recent_at(size_t index)
{
    recent.wanted = true;
    bool is_kept = index < KEPT && index < recent.count;
    return is_kept ? &recent.ring[(recent.count - 1 - index) % KEPT] : NULL;
}
