/* Copies of a few reads that go to presence together. Where there are more tags than the
 * processor's cache holds, theirs can then be fetched at the same time rather than one after the
 * other. */
#pragma once

#include "reader/sighting.h"

enum { TL_BUNDLE_READS = 32, TL_BUNDLE_BYTES_PER_READ = 64 };

typedef struct {
    size_t count;
    tl_read reads[TL_BUNDLE_READS];
    double times[TL_BUNDLE_READS];
    uint8_t storage[TL_BUNDLE_READS][TL_BUNDLE_BYTES_PER_READ];
} tl_bundle;

/* False if the read is too large. The bundle must not be full. */
static inline bool tl_bundle_add(tl_bundle *bundle, const tl_read *read, double time)
{
    if (tl_read_borrowed_size(read) > TL_BUNDLE_BYTES_PER_READ) {
        return false;
    }
    bundle->reads[bundle->count] = *read;
    tl_read_move_to(&bundle->reads[bundle->count], bundle->storage[bundle->count]);
    bundle->times[bundle->count] = time;
    bundle->count++;
    return true;
}
