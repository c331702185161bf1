/* The latest arrivals and departures of all readers, for a status page. Keeping them here costs no
 * Lua, however many there are. */
#pragma once

#include "base/limits.h"
#include "reader/presence.h"

typedef struct {
    tl_change change;
    double time;
    char reader[65];
    size_t id_size, point_size;
    uint8_t id[TL_MAX_ID_BYTES], point[TL_MAX_POINT_NAME_BYTES];
} tl_recent_change;

/* Does nothing until tl_recent_at has been called, so it is free while no status page asks. */
void tl_recent_add(const char *reader, tl_change change, const tl_read *read);
/* Index 0 is the newest. NULL past the oldest that is kept. */
const tl_recent_change *tl_recent_at(size_t index);
