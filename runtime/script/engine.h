/* The Lua state and its life: sets everything up, runs one command to its end, and tears down. */
#pragma once

#include <lua.h>

#include <stdbool.h>

typedef struct {
    double compute_limit_seconds;
    size_t memory_limit_bytes;
    bool virtual_time, spools_output;
} tl_engine_settings;

/* Lets `require` find the modules that the binary carries. It may raise. */
void tl_engine_add_searcher(lua_State *L);
/* Pushes a list of `words`, which end with NULL. It may raise. */
void tl_engine_push_words(lua_State *L, char **words);

/* Runs the subcommand `command` as a task of the runtime, with the `words` that follow its name.
 * Returns the exit status that it passes to tl_engine_stop. */
int tl_engine_run(const tl_engine_settings *settings, const char *command, char **words);
void tl_engine_stop(int status);
