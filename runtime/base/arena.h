/* Memory for one message: many small blocks that are released together. A zeroed arena is empty. */
#pragma once

#include "base/bytes.h"

typedef struct {
    struct tl_arena_chunk *chunks;
    size_t total_bytes;
} tl_arena;

/* Zero-filled, and aligned for pointers, 64-bit integers and doubles. */
void *tl_arena_alloc(tl_arena *arena, size_t size) __attribute__((returns_nonnull));
/* The copy is followed by a NUL, which its size leaves out. */
tl_bytes tl_arena_copy(tl_arena *arena, tl_bytes bytes);
/* Releases every block, and keeps a little memory for the next message. */
void tl_arena_reset(tl_arena *arena);
/* For an empty arena, of which many will hold little: its first block gets only this size. */
void tl_arena_start_small(tl_arena *arena, size_t size);
void tl_arena_free(tl_arena *arena);
