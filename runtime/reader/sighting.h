/* A read together with what the runtime knows about it: all that a script's tag table holds. */
#pragma once

#include "protocols/protocol.h"

typedef struct {
    tl_read read;
    double time;         /* Unix seconds, by this machine's clock */
    uint32_t reads;      /* in this stay; 0 if they were not counted */
    bool left_unwatched; /* not read since an outage, so it may have left after `time` */
    /* In a move: the zone that an arrival is from, or a departure to. It lasts as the reader does.
     */
    const tl_bytes *other_zone;
} tl_sighting;

/* How many bytes a read borrows. */
static inline size_t tl_read_borrowed_size(const tl_read *read)
{
    return read->id.size + read->point.size + read->tid.size + read->xpc.size + read->data.size;
}

/* Moves what `read` borrows into `storage`, of tl_read_borrowed_size bytes. */
static inline void tl_read_move_to(tl_read *read, uint8_t *storage)
{
    tl_bytes *parts[] = { &read->id, &read->point, &read->tid, &read->xpc, &read->data };
    for (size_t i = 0; i < sizeof parts / sizeof parts[0]; i++) {
        *parts[i] = tl_bytes_copy(storage, *parts[i]);
        storage += parts[i]->size;
    }
}
