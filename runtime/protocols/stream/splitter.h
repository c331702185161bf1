/* Cuts bytes into messages, by a framing. The result does not depend on how the bytes arrive. */
#pragma once

#include "protocols/stream/framing.h"

/* Zeroed, it cuts lines. */
typedef struct {
    stream_framing framing;
    size_t scanned;    /* of the waiting message, so that no byte is searched twice */
    uint64_t skipping; /* bytes that are left of a damaged message; UINT64_MAX if not known */
    bool in_damage;    /* it has been reported, and no message has come since */
    char too_long[80];
} stream_splitter;

typedef enum { STREAM_FILLER, STREAM_MESSAGE, STREAM_DAMAGE } stream_piece_kind;

typedef struct {
    size_t size; /* 0 asks for more: the next call must then start with the same bytes */
    stream_piece_kind kind;
    tl_bytes data, trailer; /* of a message, within the input */
    const char *fault;      /* of damage. NULL if it goes on from the piece before */
} stream_piece;

/* Takes one piece from the start of `input`, which is not empty. With `stalled` no more is coming,
 * and its size is above 0. */
stream_piece stream_split(stream_splitter *splitter, tl_bytes input, bool stalled);
