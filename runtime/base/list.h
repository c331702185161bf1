/* An intrusive circular list. The head is a tl_node too. A zeroed node is in no list. */
#pragma once

#include "base/memory.h"

#include <stdbool.h>

typedef struct tl_node {
    struct tl_node *previous, *next;
} tl_node;

/* The body may remove `node`, and no other. */
// NOLINTBEGIN(bugprone-macro-parentheses): `node` is being declared
#define TL_EACH_NODE(node, head)                                                                   \
    for (tl_node *node = (head)->next, *node##_next = (node)->next; (node) != (head);              \
         (node) = node##_next, node##_next = (node)->next)
// NOLINTEND(bugprone-macro-parentheses)

static inline void tl_list_init(tl_node *head)
{
    head->previous = head->next = head;
}

static inline bool tl_list_empty(const tl_node *head)
{
    return head->next == head;
}

static inline void tl_list_append(tl_node *head, tl_node *node)
{
    node->previous = head->previous;
    node->next = head;
    head->previous->next = node;
    head->previous = node;
}

static inline bool tl_node_listed(const tl_node *node)
{
    return node->next != NULL;
}

static inline void tl_node_remove(tl_node *node)
{
    if (tl_node_listed(node)) {
        node->previous->next = node->next;
        node->next->previous = node->previous;
        node->previous = node->next = NULL;
    }
}

/* Removes and returns the first node, or NULL. */
static inline tl_node *tl_list_take(tl_node *head)
{
    tl_node *first = head->next;
    if (first == head) {
        return NULL;
    }
    head->next = first->next;
    first->next->previous = head;
    first->previous = first->next = NULL;
    return first;
}
