#include "batch.h"

enum { BUSY_TIMEOUT_MS = 5000 };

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

static void close_database(tl_batch *batch)
{
    sqlite3_close(batch->database);
    batch->database = NULL;
}

static bool open_database(tl_batch *batch)
{
    if (sqlite3_open_v2(batch->path, &batch->database, batch->open_flags, NULL) != SQLITE_OK) {
        fail(batch);
        close_database(batch);
        return false;
    }
    sqlite3_busy_timeout(batch->database, BUSY_TIMEOUT_MS);
    /* Someone who may only read the folder cannot open the database without its log files. */
    int persist = 1;
    sqlite3_file_control(batch->database, "main", SQLITE_FCNTL_PERSIST_WAL, &persist);
    return true;
}

void tl_batch_run(tl_batch *batch)
{
    batch->status = SQLITE_OK;
    batch->results = tl_value_add(&batch->arena, NULL, NULL, TL_LIST);
    if (!batch->statements || !batch->statements->first) {
        close_database(batch);
        return;
    }
    if (!batch->database && !open_database(batch)) {
        return;
    }
    TL_EACH_ITEM (parts, batch->statements) {
        if (!run_statement(batch, parts)) {
            sqlite3_exec(batch->database, "ROLLBACK", NULL, NULL, NULL);
            return;
        }
    }
}
