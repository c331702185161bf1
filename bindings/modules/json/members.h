/* The keys of one table, taken out in order. They are a binary heap and not sorted at once, so that
 * no single call takes long. */
#pragma once

#include <lua.h>

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const char *name;   /* NULL for a list's item */
    lua_Integer number; /* the name's size, or the item's index */
    int slot;           /* where the encoder holds its value */
} tl_json_member;

/* It starts zeroed. All members are added before the first is taken. */
typedef struct {
    size_t count, taken;
    bool is_unsorted;
} tl_json_order;

/* `members` has room for one more. */
void tl_json_order_add(tl_json_order *order, tl_json_member *members, tl_json_member added);
/* The least that is left. Adds the number of comparisons to `work`. */
tl_json_member tl_json_order_take(tl_json_order *order, tl_json_member *members, size_t *work);
