#include "members.h"

#include <string.h>

static bool is_before(const tl_json_member *a, const tl_json_member *b)
{
    int difference = 0;
    if (a->name && b->name) {
        lua_Integer shared = a->number < b->number ? a->number : b->number;
        difference = memcmp(a->name, b->name, (size_t)shared);
    }
    return difference ? difference < 0 : a->number < b->number;
}

void tl_json_order_add(tl_json_order *order, tl_json_member *members, tl_json_member added)
{
    size_t at = order->count++;
    order->is_unsorted = order->is_unsorted || (at > 0 && is_before(&added, &members[at - 1]));
    for (; order->is_unsorted && at > 0 && is_before(&added, &members[(at - 1) / 2]);
         at = (at - 1) / 2) {
        members[at] = members[(at - 1) / 2];
    }
    members[at] = added;
}

tl_json_member tl_json_order_take(tl_json_order *order, tl_json_member *members, size_t *work)
{
    if (!order->is_unsorted) {
        return members[order->taken++];
    }
    size_t left = order->count - ++order->taken;
    tl_json_member least = members[0];
    tl_json_member last = members[left];
    size_t at = 0;
    for (size_t child = 1; child < left; at = child, child = 2 * child + 1) {
        *work += 2;
        child += child + 1 < left && is_before(&members[child + 1], &members[child]);
        if (!is_before(&members[child], &last)) {
            break;
        }
        members[at] = members[child];
    }
    members[at] = last;
    return least;
}
