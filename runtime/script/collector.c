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
    /* The heap size at which a cycle starts, relative to what the last cycle kept. */
    IDLE_CYCLE_AT_PERCENT = 200,
    BUSY_CYCLE_AT_PERCENT = 280,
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

void tl_collector_note_activity(void)
{
    size_t full_bytes = collector.kept_bytes > tl_heap_cap() ? collector.kept_bytes : tl_heap_cap();
    if (tl_heap_used() > full_bytes + MOST_GARBAGE_OVER_CAP_BYTES) {
        collect(LUA_GCCOLLECT);
        collector.kept_bytes = tl_heap_used();
    }
    size_t used = tl_heap_used();
    collector.kept_bytes = used < collector.kept_bytes ? used : collector.kept_bytes;
    bool is_due = collector.in_cycle || used / IDLE_CYCLE_AT_PERCENT > collector.kept_bytes / 100;
    if (is_due && !tl_time_is_virtual()) {
        tl_timer_start(&collector.idle, IDLE_AFTER_US);
    }
}

void tl_collector_open(lua_State *L)
{
    collector.L = L;
    collector.idle.fire = on_idle;
    lua_gc(L, LUA_GCINC, BUSY_CYCLE_AT_PERCENT, STEP_MULTIPLIER, STEP_LOG2_BYTES);
}

void tl_collector_close(void)
{
    tl_timer_stop(&collector.idle);
}
