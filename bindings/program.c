/* rfid.core.program: starts another program, and follows it to its end. */
#include "bindings.h"
#include "pipe.h"

#include "base/child.h"
#include "base/limits.h"
#include "script/task.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <sys/wait.h>

#define PROGRAM "rfid.core.Program"

enum { BLOCK_MS = 2 };

typedef struct {
    tl_child *child; /* NULL once it has ended */
    int status;
    tl_waiter waiter;
} program_object;

static void on_ended(void *owner, int status)
{
    program_object *self = owner;
    self->child = NULL;
    self->status = status;
    tl_waiter_wake(&self->waiter);
}

/* start(words, input, output, errors) -> a program | nil, cause, errno
 * The last three are pipes, or nil for this program's own. */
static int start(lua_State *L)
{
    int files[3];
    for (int i = 0; i < 3; i++) {
        files[i] = lua_isnoneornil(L, 2 + i) ? i : tl_check_pipe(L, 2 + i);
    }
    char **words = tl_check_words(L, 1);
    luaL_argcheck(L, words[0], 1, "no program");
    program_object *self = tl_new_object(L, PROGRAM, sizeof *self, 0);
    fflush(NULL); /* so that it finds what the script has written */
    self->child = tl_child_start(words, files, on_ended, self);
    return self->child ? 1 : luaL_fileresult(L, false, NULL);
}

/* outcome() -> nothing while it runs | "exit", its status | "signal", the number */
static int program_outcome(lua_State *L)
{
    program_object *self = luaL_checkudata(L, 1, PROGRAM);
    if (self->child) {
        tl_child_check(self->child);
    }
    bool killed = WIFSIGNALED(self->status);
    lua_pushstring(L, killed ? "signal" : "exit");
    lua_pushinteger(L, killed ? WTERMSIG(self->status) : WEXITSTATUS(self->status));
    return self->child ? 0 : 2;
}

/* wait(seconds): until it has ended, or the time is up */
static int program_wait(lua_State *L)
{
    program_object *self = luaL_checkudata(L, 1, PROGRAM);
    return self->child ? tl_task_wait(L, &self->waiter, tl_opt_duration(L, 2), NULL) : 0;
}

/* Holds the loop for a moment, after which `outcome` is worth asking again. */
static int program_block(lua_State *L)
{
    (void)L;
    poll(NULL, 0, BLOCK_MS);
    return 0;
}

static int program_terminate(lua_State *L)
{
    const program_object *self = luaL_checkudata(L, 1, PROGRAM);
    if (self->child) {
        tl_child_terminate(self->child);
    }
    return 0;
}

static int program_finalize(lua_State *L)
{
    program_object *self = lua_touserdata(L, 1);
    if (self->child) {
        tl_child_disown(self->child);
    }
    on_ended(self, self->status);
    return 0;
}

/* Monotonic seconds that pass in virtual time too. */
static int real_time(lua_State *L)
{
    lua_pushnumber(L, (double)uv_hrtime() / 1e9);
    return 1;
}

int tl_open_program(lua_State *L)
{
    static const luaL_Reg methods[] = {
        { "block", program_block },
        { "outcome", program_outcome },
        { "terminate", program_terminate },
        { "wait", program_wait },
        { 0 },
    };
    static const luaL_Reg functions[] = { { "real_time", real_time }, { "start", start }, { 0 } };
    tl_define_class(L, PROGRAM, methods, program_finalize);
    luaL_newlib(L, functions);
    tl_set_integer(L, "EAGAIN", EAGAIN);
    tl_set_integer(L, "EACCES", EACCES);
    tl_set_integer(L, "MAX_RUNNING", TL_MAX_CHILDREN);
    return 1;
}
