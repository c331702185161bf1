/* Under heavy load, links that do nothing but stream are read every 10 ms, and not whenever they
 * have bytes. Most of a small read's cost is the kernel's and is the same for several reports, so
 * this lowers the load. A link is read at once again after it is written to, or has fallen
 * silent. */
#pragma once

#include "base/loop.h"

/* Embedded in a link. It starts zeroed, apart from `read`. */
typedef struct tl_batched_link {
    tl_node node;
    uint64_t read_at_ms;
    unsigned streak; /* reads in quick succession, with no write between */
    void (*read)(struct tl_batched_link *link); /* may leave, and free the link */
} tl_batched_link;

/* Call after each read that libuv made. True if the link is read in batches from now on. */
bool tl_batched_reads_try_join(tl_batched_link *link, uint64_t now_ms);
/* Stops reading the link in batches. False if it was not being read so. */
bool tl_batched_reads_leave(tl_batched_link *link);
