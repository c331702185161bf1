/* rfid.core.sqlite: a database on a thread of its own. One task at a time may use it. */
#include "batch.h"
#include "bindings.h"

#include "base/worker.h"
#include "script/convert.h"
#include "script/loadable.h"
#include "script/task.h"

#define DATABASE "rfid.core.Database"

typedef struct {
    tl_batch batch;
    tl_worker *worker;
    tl_waiter waiter;
} database;

static void work(void *context)
{
    tl_batch_run(&((database *)context)->batch);
}

static void done(void *context)
{
    tl_waiter_wake(&((database *)context)->waiter);
}

static int after_run(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    tl_batch *batch = &((database *)lua_touserdata(L, 1))->batch;
    int primary = batch->status & 0xFF;
    if (primary != SQLITE_OK) {
        tl_return_failure(L, batch->error.message);
        lua_pushboolean(L, primary == SQLITE_CORRUPT || primary == SQLITE_NOTADB);
        return 3;
    }
    tl_push_value(L, batch->results);
    tl_arena_reset(&batch->arena);
    return 1;
}

static int start(lua_State *L, bool is_transaction)
{
    database *self = luaL_checkudata(L, 1, DATABASE);
    luaL_checktype(L, 2, LUA_TTABLE);
    luaL_argcheck(L, self->worker && !tl_worker_is_busy(self->worker), 1, "it is closed or busy");
    tl_task_check_can_wait(L);
    const tl_value *statements = tl_to_value(L, 2);
    TL_EACH_ITEM (parts, statements) {
        luaL_argcheck(L, parts->kind == TL_LIST && parts->first->kind == TL_TEXT, 2, "not SQL");
    }
    self->batch.is_transaction = is_transaction;
    self->batch.leaves = lua_tonumber(L, 3);
    self->batch.always_adds = lua_toboolean(L, 4);
    tl_arena_reset(&self->batch.arena);
    self->batch.statements = tl_value_copy(&self->batch.arena, statements);
    tl_worker_start(self->worker, work, done, self);
    return tl_task_wait(L, &self->waiter, TL_NO_TIMEOUT, after_run);
}

/* database:run(statements) -> the rows of each | nil, message, whether the file is damaged */
static int run(lua_State *L)
{
    return start(L, false);
}

/* database:commit(statements, leaves, always_adds): the same, as a transaction. See tl_batch. */
static int commit(lua_State *L)
{
    return start(L, true);
}

/* This blocks, unless an empty batch has closed the file. */
static int release(lua_State *L)
{
    database *self = luaL_checkudata(L, 1, DATABASE);
    tl_worker_free(self->worker);
    tl_batch_close(&self->batch);
    tl_arena_free(&self->batch.arena);
    *self = (database){ 0 };
    return 0;
}

/* new(path, "read" | "write" | "create" [, the path of its reserve]) */
static int new_database(lua_State *L)
{
    static const char *const modes[] = { "read", "write", "create", NULL };
    static const int flags[] = { SQLITE_OPEN_READONLY, SQLITE_OPEN_READWRITE,
                                 SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE };
    const char *path = luaL_checkstring(L, 1);
    int mode = luaL_checkoption(L, 2, NULL, modes);
    const char *reserve = luaL_optstring(L, 3, NULL);
    lua_settop(L, 3);
    database *self = tl_new_object(L, DATABASE, sizeof *self, 2);
    lua_pushvalue(L, 1);
    lua_setiuservalue(L, -2, 1); /* these keep the paths */
    lua_pushvalue(L, 3);
    lua_setiuservalue(L, -2, 2);
    self->batch = (tl_batch){ .path = path, .open_flags = flags[mode], .reserve_path = reserve };
    self->worker = tl_worker_new();
    return self->worker ? 1 : tl_return_failure(L, "the system has no thread to spare");
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg methods[] = {
        { "commit", commit }, { "release", release }, { "run", run }, { 0 }
    };
    static const luaL_Reg functions[] = { { "new", new_database }, { 0 } };
    tl_define_class(L, DATABASE, methods, release);
    luaL_newlib(L, functions);
    return 1;
}
