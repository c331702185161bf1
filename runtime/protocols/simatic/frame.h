/* Internal: finds where each <frame> element of a stream starts and ends, as libxml2 takes one
 * document at a time. It resumes where it stopped, so a large frame is scanned once. */
#pragma once

#include "base/bytes.h"

typedef enum {
    SIMATIC_BETWEEN_FRAMES,
    SIMATIC_IN_GARBAGE, /* which has been reported */
    SIMATIC_IN_FRAME,
    SIMATIC_IN_CDATA,
    SIMATIC_IN_COMMENT,
    SIMATIC_IN_END_TAG,
} simatic_place;

/* Zeroed, it is at the start of a stream. */
typedef struct {
    simatic_place place;
    size_t scanned; /* bytes of the input that lie before `place` */
    bool oversized; /* the frame has been reported, and is dropped as it comes */
} simatic_framer;

typedef struct {
    size_t size;         /* taken from the input; 0 asks for more */
    bool is_frame;       /* those bytes are one whole frame */
    const char *problem; /* or they are worth reporting */
    bool is_filler;      /* or they may lie between frames */
} simatic_cut;

/* `input` and `stalled` are as for a protocol's `decode`. */
simatic_cut simatic_framer_cut(simatic_framer *framer, tl_bytes input, bool stalled);
