/* The Lua state and its life: sets everything up, runs one command to its end, and tears down. */
#pragma once

#include "base/value.h"

typedef struct {
    double compute_limit_seconds;
    size_t memory_limit_bytes;
    bool virtual_time, spools_output;
} tl_engine_settings;

/* Calls the Lua module `command`, a function, with `request` as a task of the runtime. Returns the
 * exit status that it passes to tl_engine_stop. */
int tl_engine_run(const tl_engine_settings *settings, const char *command, const tl_value *request);
void tl_engine_stop(int status);
