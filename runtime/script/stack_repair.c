#include "script/stack_repair.h"

#include <stdint.h>

#if __has_include(<valgrind/valgrind.h>)
#include <valgrind/valgrind.h>
#else
#define VALGRIND_DISABLE_ERROR_REPORTING
#define VALGRIND_ENABLE_ERROR_REPORTING
#endif

enum {
    SMALLEST_STACK_BYTES = sizeof(lua_Number) * 2 * LUA_MINSTACK,
    SLOTS_THAT_MOVE_A_STACK = 10 * LUA_MINSTACK,
};

/* These addresses are not on the C stack, where the repair would change them. */
static struct {
    lua_Alloc allocate;
    uintptr_t outer_frame;
    uintptr_t new_block; /* if the allocator's last call may have made a stack, or else 0 */
    uintptr_t old_block, old_size;
    bool fault_remains;
} repair;

/* It reads other functions' variables, also those that were never set. */
__attribute__((noinline, no_sanitize("address"))) static void redirect_callers_words(void)
{
    VALGRIND_DISABLE_ERROR_REPORTING;
    volatile uintptr_t *word = __builtin_frame_address(0);
    for (; (uintptr_t)word < repair.outer_frame; word++) {
        uintptr_t offset = *word - repair.old_block;
        /* The block's own address may also be the end of another, and is never the one sought. */
        if (offset > 0 && offset < repair.old_size) {
            *word = repair.new_block + offset;
        }
    }
    VALGRIND_ENABLE_ERROR_REPORTING;
}

/* The pointer may be in a register. This saves all of those on the C stack, and loads them from
 * there when it returns. */
__attribute__((noinline)) static void redirect_pointers(void)
{
    __builtin_unwind_init();
    redirect_callers_words();
    __asm__ volatile("" ::: "memory"); /* no tail call, which would load them first */
}

static void *allocate_and_repair(void *context, void *block, size_t old_size, size_t new_size)
{
    /* A new object has its type in `old_size`, and a new array has 0. */
    bool may_make_stack = !block && old_size == 0 && new_size >= SMALLEST_STACK_BYTES;
    bool may_end_move =
        repair.new_block && block && new_size == 0 && old_size >= SMALLEST_STACK_BYTES;
    repair.old_block = (uintptr_t)block;
    repair.old_size = old_size;
    void *result = repair.allocate(context, block, old_size, new_size);
    if (may_end_move) {
        redirect_pointers();
    }
    repair.new_block = may_make_stack ? (uintptr_t)result : 0;
    return result;
}

static int move_stack(lua_State *L)
{
    lua_checkstack(L, SLOTS_THAT_MOVE_A_STACK);
    return 1;
}

/* The fault leaves a wrong top in `thread`, which is then only measured and freed. */
static bool has_fault(lua_Alloc allocate)
{
    lua_State *L = lua_newstate(allocate, NULL);
    lua_gc(L, LUA_GCSTOP);
    lua_State *thread = lua_newthread(L);
    lua_newtable(thread);
    lua_pushcfunction(thread, move_stack);
    lua_setfield(thread, 1, "__concat");
    lua_pushvalue(thread, 1);
    lua_setmetatable(thread, 1);
    lua_pushinteger(thread, 0);
    lua_concat(thread, 2);
    /* Not by lua_gettop, whose int can wrap around to the right count. */
    bool is_wrong = lua_isnone(thread, 1) || !lua_isnone(thread, 2);
    lua_close(L);
    return is_wrong;
}

lua_Alloc tl_stack_repair_open(lua_Alloc allocate, void *outer_frame)
{
    repair.allocate = allocate;
    repair.outer_frame = (uintptr_t)outer_frame;
    if (!has_fault(allocate)) {
        return allocate;
    }
    repair.fault_remains = sizeof(uintptr_t) < sizeof(uint64_t) || has_fault(allocate_and_repair);
    return repair.fault_remains ? allocate : allocate_and_repair;
}

bool tl_stack_fault_remains(void)
{
    return repair.fault_remains;
}
