/* Puts into words why a task failed. */
#pragma once

#include <lua.h>

#include <stdbool.h>

/* Its holder frees both strings. */
typedef struct {
    char *message, *traceback;
} tl_failure;

/* `status` is what `thread` stopped with, and `verdict` the watchdog's, if any. Never raises. */
tl_failure tl_failure_of(lua_State *L, lua_State *thread, int status, const char *verdict);
/* Logs and frees it. */
void tl_failure_log(tl_failure failure, bool in_script);
