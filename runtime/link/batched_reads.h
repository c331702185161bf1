/* Under heavy load, links that do nothing but stream are read every 10 ms, and not whenever they
 * have bytes. Most of a small read's cost is the kernel's and is the same for several reports, so
 * this lowers the load. A link leaves the patrol when it is written to, or has fallen silent. */
#pragma once

#include "base/loop.h"

/* A link's part. Zeroed but for `read`, it is not patrolled. */
typedef struct tl_patrolled {
    tl_node node;
    uint64_t read_at_ms;
    unsigned streak;                         /* reads in quick succession, with no write between */
    void (*read)(struct tl_patrolled *link); /* may leave the patrol, and free the link */
} tl_patrolled;

/* Takes note of a read that libuv made. True if the patrol reads that link from now on. */
bool tl_patrol_takes_over(tl_patrolled *link, uint64_t now_ms);
/* True if it was patrolled. */
bool tl_patrol_leave(tl_patrolled *link);
