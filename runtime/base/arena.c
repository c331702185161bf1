#include "base/arena.h"

#include "base/memory.h"

#include <stdlib.h>

enum { ALIGNMENT = 8, FIRST_CHUNK_BYTES = 2048, LARGEST_CHUNK_BYTES = 256 << 10 };

struct tl_arena_chunk {
    struct tl_arena_chunk *older;
    size_t used, capacity;
    _Alignas(ALIGNMENT) uint8_t data[];
};

static struct tl_arena_chunk *add_chunk(tl_arena *arena, size_t capacity)
{
    struct tl_arena_chunk *chunk = tl_realloc(NULL, sizeof *chunk + capacity);
    *chunk = (struct tl_arena_chunk){ .older = arena->chunks, .capacity = capacity };
    arena->chunks = chunk;
    arena->total_bytes += capacity;
    return chunk;
}

void tl_arena_start_small(tl_arena *arena, size_t size)
{
    add_chunk(arena, size);
}

void *tl_arena_alloc(tl_arena *arena, size_t size)
{
    size = (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    struct tl_arena_chunk *chunk = arena->chunks;
    if (!chunk || chunk->capacity - chunk->used < size) {
        size_t capacity = arena->total_bytes + FIRST_CHUNK_BYTES;
        capacity = capacity > LARGEST_CHUNK_BYTES ? LARGEST_CHUNK_BYTES : capacity;
        chunk = add_chunk(arena, capacity < size ? size : capacity);
    }
    chunk->used += size;
    return memset(chunk->data + chunk->used - size, 0, size);
}

tl_bytes tl_arena_copy(tl_arena *arena, tl_bytes bytes)
{
    return tl_bytes_copy(tl_arena_alloc(arena, bytes.size + 1), bytes);
}

static void free_newest_chunk(tl_arena *arena)
{
    struct tl_arena_chunk *chunk = arena->chunks;
    arena->chunks = chunk->older;
    arena->total_bytes -= chunk->capacity;
    free(chunk);
}

void tl_arena_reset(tl_arena *arena)
{
    while (arena->chunks && (arena->chunks->older || arena->chunks->capacity > FIRST_CHUNK_BYTES)) {
        free_newest_chunk(arena);
    }
    if (arena->chunks) {
        arena->chunks->used = 0;
    }
}

void tl_arena_free(tl_arena *arena)
{
    while (arena->chunks) {
        free_newest_chunk(arena);
    }
}
