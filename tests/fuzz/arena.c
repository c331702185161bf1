/* Takes the place of base/arena.c in the fuzzers. Each block is an allocation of its own, so that
 * ASan sees an overrun, or a use after a reset. */
#include "base/arena.h"

#include "base/memory.h"

#include <stdlib.h>

struct tl_arena_chunk {
    struct tl_arena_chunk *older;
    uint8_t data[];
};

void *tl_arena_alloc(tl_arena *arena, size_t size)
{
    struct tl_arena_chunk *chunk = tl_alloc(sizeof *chunk + size);
    chunk->older = arena->chunks;
    arena->chunks = chunk;
    arena->total_bytes += size;
    return chunk->data;
}

tl_bytes tl_arena_copy(tl_arena *arena, tl_bytes bytes)
{
    return tl_bytes_copy(tl_arena_alloc(arena, bytes.size + 1), bytes);
}

void tl_arena_free(tl_arena *arena)
{
    while (arena->chunks) {
        struct tl_arena_chunk *chunk = arena->chunks;
        arena->chunks = chunk->older;
        free(chunk);
    }
    arena->total_bytes = 0;
}

void tl_arena_reset(tl_arena *arena)
{
    tl_arena_free(arena);
}

void tl_arena_start_small(tl_arena *arena, size_t size)
{
    (void)arena, (void)size;
}
