/* Feeds a link's bytes to a codec, and gives up on a frame whose rest does not come. */
#pragma once

#include "base/loop.h"
#include "protocols/codec.h"

/* How long the rest of a frame may take. */
enum { TL_STALL_US = 2 * TL_SECOND };

typedef struct tl_intake {
    tl_codec codec;
    tl_sink *sink;
    void (*decoded)(struct tl_intake *intake); /* after each batch */
    tl_timer stall;
} tl_intake;

void tl_intake_init(tl_intake *intake, const tl_protocol *protocol, tl_sink *sink,
                    void (*decoded)(tl_intake *));
void tl_intake_feed(tl_intake *intake, tl_bytes bytes);
void tl_intake_give_up(tl_intake *intake);
/* For the end of a link: gives up on any partial frame, then forgets the stream. */
void tl_intake_reset(tl_intake *intake);
void tl_intake_free(tl_intake *intake);
