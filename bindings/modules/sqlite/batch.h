/* Runs statements on one SQLite database. It blocks, and knows nothing of Lua. */
#pragma once

#include "base/error.h"
#include "base/value.h"

#include <sqlite3.h>

typedef struct {
    const char *path;
    int open_flags;
    sqlite3 *database; /* opened by the first batch, closed by an empty one */

    tl_arena arena;             /* holds the rest */
    const tl_value *statements; /* each a list: the SQL, then its parameters, with false for NULL */
    tl_value *results;          /* for each statement, its rows as records */
    int status;                 /* SQLite's extended code */
    tl_error error;
} tl_batch;

/* Stops at the first failure, and rolls back a transaction that is then open. */
void tl_batch_run(tl_batch *batch);
