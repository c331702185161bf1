/* The input of a decoder's fuzzer: the life of one link, as a row of steps. Each is a mark, a byte
 * for its kind, and a body that lasts until the next mark. With no lengths to keep right, any
 * bytes are a valid input, and inserting some spoils only one step. */
#pragma once

#include "base/value.h"

typedef enum {
    STEP_RECEIVE,
    STEP_SEND, /* the command's index in one byte, its sequence in four, and its arguments */
    STEP_TUNE, /* the facts */
    STEP_STALL,
    STEP_RECONNECT,
    STEP_KINDS,
} step_kind;

typedef struct {
    step_kind kind;
    tl_bytes body;
} step;

void step_begin(tl_buffer *steps, step_kind kind);
void step_add_record(tl_buffer *steps, const tl_value *record);

/* False at the end. */
bool step_take(tl_cursor *steps, step *taken);
/* Gives only what a script could pass. */
tl_value *step_take_record(tl_cursor *body, tl_arena *arena);
