/* One thing that happened on a link, as the recorder keeps it and a masker takes it. */
#pragma once

#include "base/bytes.h"

typedef enum {
    TL_TRAFFIC_COMMAND,
    TL_TRAFFIC_ACKNOWLEDGEMENT,
    TL_TRAFFIC_RECEIVED,
    TL_TRAFFIC_EVENT, /* the link has opened or closed */
    TL_TRAFFIC_NOTE,
} tl_traffic_kind;

typedef struct {
    tl_traffic_kind kind;
    uint64_t time_us;
    bool starts_frame; /* of received bytes: no part of a frame came before them */
    const char *event; /* static: the trace's word for it */
    tl_bytes label;    /* empty for received bytes and acknowledgements */
    tl_bytes bytes;    /* or the text of an event or a note */
} tl_traffic;
