#include "base/index.h"

#include "base/memory.h"

#include <stdlib.h>

/* Chains are kept short: each step along one may be a cache miss, and a bucket costs little
 * memory. */
enum { FIRST_BUCKETS = 16, BUCKETS_PER_NODE = 2 };

static void chain(tl_index *index, tl_index_node *node)
{
    tl_index_node **first = tl_index_chain(index, node->hash);
    node->next = *first;
    *first = node;
}

static void grow(tl_index *index)
{
    tl_index old = *index;
    index->bucket_count = old.buckets ? 2 * old.bucket_count : FIRST_BUCKETS;
    index->buckets = tl_alloc(index->bucket_count * sizeof(tl_index_node *));
    for (size_t i = 0; old.buckets && i < old.bucket_count; i++) {
        for (tl_index_node *node = old.buckets[i], *next = NULL; node; node = next) {
            next = node->next;
            chain(index, node);
        }
    }
    free(old.buckets);
}

void tl_index_add(tl_index *index, tl_index_node *node)
{
    if (++index->count * BUCKETS_PER_NODE > index->bucket_count) {
        grow(index);
    }
    chain(index, node);
}

void tl_index_remove(tl_index *index, tl_index_node *node)
{
    tl_index_node **link = tl_index_chain(index, node->hash);
    while (*link != node) {
        link = &(*link)->next;
    }
    *link = node->next;
    index->count--;
}

void tl_index_free(tl_index *index)
{
    free(index->buckets);
    *index = (tl_index){ 0 };
}
