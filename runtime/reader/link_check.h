/* Ends a new link whose other side shows that it does not pass bytes on as they are: it negotiates
 * telnet options (RFC 854, RFC 2217), or sends a TLS alert. A tag's data may hold the very bytes
 * of a negotiation, so they count only where the codec finds them in no sound frame. */
#pragma once

#include "link/link.h"
#include "reader/intake.h"

/* It starts zeroed, and then checks nothing. */
typedef struct {
    tl_link *link; /* NULL unless it is being checked */
    uint64_t ends_us;
    uint64_t last_bytes, byte_count;
    enum { TL_TELNET_DATA, TL_TELNET_COMMAND, TL_TELNET_OPTION } expects;
    bool garbled;         /* the codec last found damage */
    size_t suspect_bytes; /* fed since what looks like a negotiation began; 0 if nothing does */
} tl_link_check;

/* `link` has just opened. NULL stops the check, which must be done when the link ends. */
void tl_link_check_start(tl_link_check *check, tl_link *link);
/* Passes the bytes on to `intake`. */
void tl_link_check_feed(tl_link_check *check, tl_intake *intake, tl_bytes bytes);
/* Call for each frame that the codec finds, and for each damage. */
void tl_link_check_frame(tl_link_check *check, bool sound);
