/* Which of the script's functions keep failing: how many of the tasks that began with a function
 * have failed in a row. Closures of one function count as one. */
#pragma once

#include <lua.h>

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    const char *source; /* only compared */
    int line;
} tl_function_id;

typedef struct {
    tl_function_id function;
    uint64_t failures;
    char message[300]; /* of the last */
} tl_streak;

/* Of the last function on a new task's stack, since the library passes the script's function to a
 * wrapper of its own. The stack must have room for one more value. */
tl_function_id tl_function_id_of(lua_State *L);
void tl_streak_add_failure(tl_function_id function, const char *message);
void tl_streak_end(tl_function_id function);
void tl_streaks_clear(void);
/* Its `failures` are 0 if there is none. */
const tl_streak *tl_longest_streak(void);
