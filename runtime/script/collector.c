#include "script/collector.h"

#include "base/loop.h"
#include "script/heap.h"
#include "script/watchdog.h"

enum {
    /* Lua's own settings collect a small heap in one or two steps of about a millisecond. These
     * give steps of some tens of microseconds. A cycle then lasts while the heap grows by a tenth.
     */
    STEP_MULTIPLIER = 16,
    STEP_LOG2_BYTES = 11,
    IDLE_AFTER_US = 500,
    /* How much the heap grows after a cycle before the next one starts. A small heap may grow by
     * the most, which saves time. A large one grows by the least and some bytes, to save memory. */
    MOST_GROWTH_PERCENT = 180,
    LEAST_GROWTH_PERCENT = 50,
    EXTRA_GROWTH_BYTES = 2 << 20,
    IDLE_SHARE_PERCENT = 55, /* of that growth, after which an idle loop starts the cycle */
    /* The runtime's own Lua has no cap, so this bounds its garbage when the heap is full. */
    MOST_GARBAGE_OVER_CAP_BYTES = 64 << 20,
};

static struct {
    lua_State *L;
    tl_timer idle;
    size_t kept_bytes; /* after the last cycle that was seen to end, or less */
    bool in_cycle;
} collector;

/* Under the watchdog, since it runs the script's finalizers. */
static int collect(int how)
{
    tl_watchdog_begin(collector.L, false);
    int result = lua_gc(collector.L, how, 0);
    tl_watchdog_end();
    return result;
}

static void on_idle(tl_timer *timer)
{
    collector.in_cycle = lua_gc(collector.L, LUA_GCISRUNNING) && !collect(LUA_GCSTEP);
    if (collector.in_cycle) {
        tl_timer_start(timer, 0);
    } else {
        collector.kept_bytes = tl_heap_used();
    }
}

static size_t growth_percent(size_t heap_bytes)
{
    size_t percent = LEAST_GROWTH_PERCENT + EXTRA_GROWTH_BYTES / (heap_bytes / 100 + 1);
    return percent < MOST_GROWTH_PERCENT ? percent : MOST_GROWTH_PERCENT;
}

void tl_collector_note_activity(void)
{
    size_t full_bytes = collector.kept_bytes > tl_heap_cap() ? collector.kept_bytes : tl_heap_cap();
    if (tl_heap_used() > full_bytes + MOST_GARBAGE_OVER_CAP_BYTES) {
        collect(LUA_GCCOLLECT);
        collector.kept_bytes = tl_heap_used();
    }
    size_t used = tl_heap_used();
    collector.kept_bytes = used < collector.kept_bytes ? used : collector.kept_bytes;
    /* Lua reads this when a cycle ends, and what is in use then is what was kept. */
    lua_gc(collector.L, LUA_GCSETPAUSE, 100 + (int)growth_percent(used));
    size_t idle_at_percent = 100 + growth_percent(collector.kept_bytes) * IDLE_SHARE_PERCENT / 100;
    bool is_due = collector.in_cycle || used / idle_at_percent > collector.kept_bytes / 100;
    if (is_due && !tl_time_is_virtual()) {
        tl_timer_start(&collector.idle, IDLE_AFTER_US);
    }
}

void tl_collector_open(lua_State *L)
{
    collector.L = L;
    collector.idle.fire = on_idle;
    lua_gc(L, LUA_GCINC, 100 + MOST_GROWTH_PERCENT, STEP_MULTIPLIER, STEP_LOG2_BYTES);
}

void tl_collector_close(void)
{
    tl_timer_stop(&collector.idle);
}
