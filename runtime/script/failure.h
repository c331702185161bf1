/* Puts into words why a task failed. */
#pragma once

#include <lua.h>

#include <stdbool.h>
#include <stdint.h>

/* Its holder frees both strings. */
typedef struct {
    char *message, *traceback;
} tl_failure;

/* `status` is what `thread` stopped with. `stop_reason` is the watchdog's, or NULL. Never
 * raises. */
tl_failure tl_failure_of(lua_State *L, lua_State *thread, int status, const char *stop_reason);
typedef struct {
    uint64_t count;
    double last_time;
    char last_message[1000];
} tl_failure_statistics;

/* Counts the failures of the script's tasks that have been logged. */
const tl_failure_statistics *tl_script_failures(void);
/* Logs and frees it. */
void tl_failure_log(tl_failure failure, bool in_script);
