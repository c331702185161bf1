#include "batch.h"

#include <errno.h>
#include <sys/stat.h>

enum { BUSY_TIMEOUT_MS = 5000, PAGE_BYTES = 4096 };
enum { FIRST_RELEASE_BYTES = 32 << 10, LOGS_PER_RESERVE = 4 };

static int bind(sqlite3_stmt *statement, int index, const tl_value *value)
{
    switch (value->kind) {
    case TL_INTEGER:
        return sqlite3_bind_int64(statement, index, value->integer);
    case TL_NUMBER:
        return sqlite3_bind_double(statement, index, value->number);
    case TL_TEXT:
        return sqlite3_bind_text64(statement, index, (const char *)value->bytes.data,
                                   value->bytes.size, SQLITE_STATIC, SQLITE_UTF8);
    default:
        return sqlite3_bind_null(statement, index);
    }
}

static void add_row(tl_arena *arena, tl_value *rows, sqlite3_stmt *statement)
{
    tl_value *row = tl_value_add(arena, rows, NULL, TL_RECORD);
    for (int i = 0; i < sqlite3_column_count(statement); i++) {
        tl_bytes label = tl_arena_copy(arena, tl_bytes_of_text(sqlite3_column_name(statement, i)));
        const char *name = (const char *)label.data;
        int type = sqlite3_column_type(statement, i);
        if (type == SQLITE_INTEGER) {
            tl_value_add_integer(arena, row, name, sqlite3_column_int64(statement, i));
        } else if (type == SQLITE_FLOAT) {
            tl_value_add_number(arena, row, name, sqlite3_column_double(statement, i));
        } else if (type != SQLITE_NULL) {
            const void *data = sqlite3_column_blob(statement, i);
            tl_bytes bytes = tl_bytes_of(data, (size_t)sqlite3_column_bytes(statement, i));
            tl_value_add_bytes(arena, row, name, TL_DATA, tl_arena_copy(arena, bytes));
        }
    }
}

static bool fail(tl_batch *batch)
{
    batch->status = sqlite3_extended_errcode(batch->database);
    int primary = batch->status & 0xFF;
    int cause = sqlite3_system_errno(batch->database);
    bool explained = cause && (primary == SQLITE_IOERR || primary == SQLITE_CANTOPEN);
    batch->met_full_disk =
        primary == SQLITE_FULL || (explained && (cause == ENOSPC || cause == EDQUOT));
    return tl_fail(&batch->error, TL_FAILED, "%s",
                   explained ? strerror(cause) : sqlite3_errmsg(batch->database));
}

static bool run_statement(tl_batch *batch, const tl_value *parts)
{
    const tl_value *sql = parts->first;
    tl_value *rows = tl_value_add(&batch->arena, batch->results, NULL, TL_LIST);
    sqlite3_stmt *statement = NULL;
    int status = sqlite3_prepare_v2(batch->database, (const char *)sql->bytes.data,
                                    (int)sql->bytes.size, &statement, NULL);
    int index = 1;
    for (const tl_value *value = sql->next; value && status == SQLITE_OK; value = value->next) {
        status = bind(statement, index++, value);
    }
    while (status == SQLITE_OK || status == SQLITE_ROW) {
        status = sqlite3_step(statement);
        if (status == SQLITE_ROW) {
            add_row(&batch->arena, rows, statement);
        }
    }
    bool done = status == SQLITE_DONE || fail(batch);
    sqlite3_finalize(statement);
    return done;
}

static bool execute(tl_batch *batch, const char *sql)
{
    return sqlite3_exec(batch->database, sql, NULL, NULL, NULL) == SQLITE_OK || fail(batch);
}

static bool ask(tl_batch *batch, const char *sql, int64_t *answer)
{
    sqlite3_stmt *statement = NULL;
    bool answered = (sqlite3_prepare_v2(batch->database, sql, -1, &statement, NULL) == SQLITE_OK &&
                     sqlite3_step(statement) == SQLITE_ROW) ||
                    fail(batch);
    *answer = answered ? sqlite3_column_int64(statement, 0) : 0;
    sqlite3_finalize(statement);
    return answered;
}

static bool run_statements(tl_batch *batch)
{
    TL_EACH_ITEM (parts, batch->statements) {
        if (!run_statement(batch, parts)) {
            return false;
        }
    }
    return true;
}

typedef struct {
    int64_t all, unused;
} page_counts;

static bool count_pages(tl_batch *batch, page_counts *pages)
{
    return ask(batch, "PRAGMA page_count", &pages->all) &&
           ask(batch, "PRAGMA freelist_count", &pages->unused);
}

static bool check_room(tl_batch *batch, page_counts before)
{
    page_counts pages;
    if (!count_pages(batch, &pages)) {
        return false;
    }
    bool adds = batch->always_adds || pages.all - pages.unused > before.all - before.unused;
    struct stat file;
    if (!adds || !batch->reserve.target || stat(batch->path, &file) != 0) {
        return true;
    }
    /* A page past the file's end needs room in the log, and again in the file. */
    int64_t past_end = pages.all * PAGE_BYTES - file.st_size;
    int64_t room = tl_reserve_room(&batch->reserve, file.st_size) + pages.unused * PAGE_BYTES -
                   (past_end > 0 ? 2 * past_end : 0);
    if ((double)room >= batch->leaves * (double)batch->reserve.target) {
        return true;
    }
    batch->status = SQLITE_FULL;
    return tl_fail(&batch->error, TL_FAILED, "the disk is full");
}

static bool run_transaction(tl_batch *batch)
{
    page_counts before;
    return execute(batch, "BEGIN") && count_pages(batch, &before) && run_statements(batch) &&
           check_room(batch, before) && execute(batch, "COMMIT");
}

static bool open_database(tl_batch *batch)
{
    if (sqlite3_open_v2(batch->path, &batch->database, batch->open_flags, NULL) != SQLITE_OK) {
        fail(batch);
        sqlite3_close(batch->database);
        batch->database = NULL;
        return false;
    }
    sqlite3_busy_timeout(batch->database, BUSY_TIMEOUT_MS);
    /* Someone who may only read the folder cannot open the database without its log files. */
    int persist = 1;
    sqlite3_file_control(batch->database, "main", SQLITE_FCNTL_PERSIST_WAL, &persist);
    return true;
}

static bool attempt(tl_batch *batch)
{
    batch->status = SQLITE_OK;
    batch->met_full_disk = false;
    batch->results = tl_value_add(&batch->arena, NULL, NULL, TL_LIST);
    if (!batch->database && !open_database(batch)) {
        return false;
    }
    if (batch->is_transaction ? run_transaction(batch) : run_statements(batch)) {
        return true;
    }
    sqlite3_exec(batch->database, "ROLLBACK", NULL, NULL, NULL);
    return false;
}

/* Moves the log's pages into the file, so that the next commit writes over the log. */
static void checkpoint(tl_batch *batch)
{
    int64_t bytes = FIRST_RELEASE_BYTES;
    while (batch->database && sqlite3_wal_checkpoint(batch->database, "main") == SQLITE_FULL &&
           tl_reserve_release(&batch->reserve, bytes)) {
        bytes *= 2;
    }
}

/* The reserve goes in small steps, since another program may take what is left over. */
static void retry_with_more_room(tl_batch *batch)
{
    checkpoint(batch);
    int64_t bytes = FIRST_RELEASE_BYTES;
    while (!attempt(batch) && batch->met_full_disk && tl_reserve_release(&batch->reserve, bytes)) {
        bytes *= 2;
    }
}

/* The log's pages have yet to move into the file, which the reserve must have room for. A log that
 * has grown far, as by a large transaction that failed, also holds space that the reserve lacks. */
static void limit_log(tl_batch *batch)
{
    const char *log = sqlite3_filename_wal(sqlite3_db_filename(batch->database, "main"));
    int usual_pages = (int)(batch->reserve.target / LOGS_PER_RESERVE / PAGE_BYTES);
    sqlite3_wal_autocheckpoint(batch->database, usual_pages + 1);
    struct stat file;
    if (stat(log, &file) == 0 && file.st_size > batch->reserve.target / 2) {
        checkpoint(batch);
        sqlite3_busy_timeout(batch->database, 0); /* a reader is not worth waiting for */
        sqlite3_wal_checkpoint_v2(batch->database, "main", SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
        sqlite3_busy_timeout(batch->database, BUSY_TIMEOUT_MS);
    }
}

void tl_batch_close(tl_batch *batch)
{
    sqlite3_close(batch->database);
    batch->database = NULL;
    tl_reserve_fill(&batch->reserve); /* with what the log has given up */
    tl_reserve_close(&batch->reserve);
}

void tl_batch_run(tl_batch *batch)
{
    if (!batch->is_transaction && !batch->statements->first) {
        batch->status = SQLITE_OK;
        batch->results = tl_value_add(&batch->arena, NULL, NULL, TL_LIST);
        tl_batch_close(batch);
        return;
    }
    if (batch->reserve_path) {
        tl_reserve_open(&batch->reserve, batch->reserve_path);
        tl_reserve_fill(&batch->reserve);
    }
    if (!attempt(batch) && (batch->met_full_disk || batch->status == SQLITE_FULL)) {
        retry_with_more_room(batch);
    }
    if (batch->database && batch->reserve.target && batch->is_transaction) {
        limit_log(batch);
    }
    tl_reserve_fill(&batch->reserve);
}
