/* An intrusive hash table. It owns its buckets, and the caller its nodes. Zeroed, it is empty. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct tl_index_node {
    struct tl_index_node *next;
    uint64_t hash;
} tl_index_node;

typedef struct {
    tl_index_node **buckets;
    size_t bucket_count, count;
} tl_index;

/* `node` has its hash set. */
void tl_index_add(tl_index *index, tl_index_node *node);
void tl_index_remove(tl_index *index, tl_index_node *node);
void tl_index_free(tl_index *index);

/* Where the chain starts that holds all nodes with that hash, and maybe others. Not for an index
 * that is empty. */
static inline tl_index_node **tl_index_chain(const tl_index *index, uint64_t hash)
{
    return &index->buckets[hash & (index->bucket_count - 1)];
}
