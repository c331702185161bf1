/* The flight recorder: each link's latest traffic, in memory. Adding only copies bytes. They are
 * masked when they are read out, and leave this module in no other form. */
#pragma once

#include "base/list.h"
#include "reader/masker.h"

typedef struct {
    tl_node node; /* among all recorders */
    const tl_protocol *protocol;
    tl_trace_label label;
    tl_node blocks; /* the oldest first */
    size_t bytes;
    bool has_dropped;
} tl_recorder;

void tl_recorder_init(tl_recorder *recorder, const tl_protocol *protocol, const char *label);
void tl_recorder_free(tl_recorder *recorder);
void tl_recorder_add(tl_recorder *recorder, const tl_traffic *traffic);

/* A copy of what all recorders hold, to be read out in steps. */
typedef struct tl_playout tl_playout;

tl_playout *tl_playout_new(void);
/* The next few lines of a trace, which may be none. False at the end. They last until the next
 * call. */
bool tl_playout_next(tl_playout *playout, tl_bytes *lines);
void tl_playout_free(tl_playout *playout);
