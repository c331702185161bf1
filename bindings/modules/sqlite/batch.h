/* Runs statements on one SQLite database. It blocks, and knows nothing of Lua. */
#pragma once

#include "reserve.h"

#include "base/error.h"
#include "base/value.h"

#include <sqlite3.h>

typedef struct {
    const char *path;
    int open_flags;
    sqlite3 *database;        /* opened by the first batch, closed by an empty one */
    const char *reserve_path; /* may be NULL */
    tl_reserve reserve;

    /* A transaction is refused if it takes up more pages, and less room is left than `leaves`
     * times the whole reserve. With `always_adds`, also if it fits into the pages in use. */
    bool is_transaction, always_adds;
    double leaves;

    tl_arena arena;             /* holds the rest */
    const tl_value *statements; /* each a list: the SQL, then its parameters, with false for NULL */
    tl_value *results;          /* for each statement, its rows as records */
    int status;                 /* SQLite's extended code */
    bool met_full_disk;
    tl_error error;
} tl_batch;

/* Stops at the first failure, and rolls back a transaction that is then open. On a full disk it
 * makes room and starts again, so statements outside a transaction must be safe to repeat. */
void tl_batch_run(tl_batch *batch);
void tl_batch_close(tl_batch *batch);
