/* Puts into words why a task failed. */
#pragma once

#include <lua.h>

#include <stdbool.h>
#include <stdint.h>

/* Its holder frees both strings. */
typedef struct {
    char *message, *traceback;
} tl_failure;

/* `status` is what `thread` stopped with, and `verdict` the watchdog's, if any. Never raises. */
tl_failure tl_failure_of(lua_State *L, lua_State *thread, int status, const char *verdict);
typedef struct {
    uint64_t count;
    double last_time;
    char last_message[1000];
} tl_failure_tally;

/* Those of the script's that have been logged. */
const tl_failure_tally *tl_script_failures(void);
/* Logs and frees it. */
void tl_failure_log(tl_failure failure, bool in_script);
