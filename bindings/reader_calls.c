#include "reader_calls.h"

#include "reader_tags.h"
#include "script/convert.h"

#define CALL "rfid.core.Call"

typedef enum { WANT_FIELDS, WANT_TAGS, WANT_SCAN, WANT_SCANNED_TAGS, WANT_GLIMPSED } call_mode;

/* Holds a copy of the reply, since no Lua may run until the waiting task goes on. */
typedef struct {
    tl_request request;
    tl_reader *reader;
    call_mode mode;
    tl_waiter waiter;
    tl_arena arena;
    tl_error error;
    bool replied;
    tl_reply reply;
    double time;
} call_object;

static void keep_reads(call_object *call, const tl_reply *reply)
{
    tl_read *reads = tl_arena_alloc(&call->arena, reply->read_count * sizeof *reads);
    for (size_t i = 0; i < reply->read_count; i++) {
        reads[i] = reply->reads[i];
        tl_presence_name_point(call->reader->presence, &reads[i].point);
        tl_read_move_to(&reads[i], tl_arena_alloc(&call->arena, tl_read_borrowed_size(&reads[i])));
    }
    call->reply.reads = reads;
    call->time = tl_unix_time();
}

static void on_done(tl_request *request, const tl_reply *reply, const tl_error *error)
{
    call_object *call = TL_CONTAINER(request, call_object, request);
    tl_waiter_wake(&call->waiter);
    if (error) {
        call->error = *error;
    }
    if (!reply) {
        return;
    }
    tl_reader_take_reply(call->reader, reply, call->mode != WANT_FIELDS);
    for (size_t i = 0; call->mode >= WANT_SCAN && i < reply->read_count; i++) {
        tl_read read = reply->reads[i];
        read.kind = call->mode == WANT_GLIMPSED ? TL_READ_GLIMPSED : read.kind;
        call->reader->sink.read(&call->reader->sink, &read);
    }
    call->replied = true;
    call->reply.result = reply->result;
    call->reply.read_count = reply->read_count;
    if (reply->result.code != TL_OK) {
        const char *meaning = reply->result.meaning ? reply->result.meaning : "the reader refused";
        tl_fail(&call->error, reply->result.code, "%s", meaning);
        call->reply.detail = tl_arena_copy(&call->arena, reply->detail);
    } else if (call->mode == WANT_FIELDS) {
        call->reply.fields = tl_value_copy(&call->arena, reply->fields);
    } else if (call->mode != WANT_SCAN) {
        keep_reads(call, reply);
    }
}

static int push_error(lua_State *L, const call_object *call)
{
    lua_pushnil(L);
    lua_createtable(L, 0, 5);
    tl_set_text(L, "code", tl_code_name(call->error.code));
    tl_set_text(L, "message", call->error.message);
    if (call->replied) {
        tl_set_integer(L, "native", call->reply.result.number);
        tl_set_text(L, "native_name", call->reply.result.name);
        tl_push_bytes(L, call->reply.detail);
        lua_setfield(L, -2, "detail");
    }
    return 2;
}

static int push_result(lua_State *L, const call_object *call)
{
    if (call->error.code != TL_OK) {
        return push_error(L, call);
    }
    if (call->mode == WANT_SCAN) {
        lua_pushinteger(L, (lua_Integer)call->reply.read_count);
    } else if (call->reply.fields) {
        tl_push_value(L, call->reply.fields);
    } else {
        lua_createtable(L, (int)call->reply.read_count, 0);
        for (size_t i = 0; i < call->reply.read_count; i++) {
            tl_push_tag(L, &(tl_sighting){ .read = call->reply.reads[i], .time = call->time });
            lua_rawseti(L, -2, (lua_Integer)i + 1);
        }
    }
    return 1;
}

static int after_reply(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    call_object *call = lua_touserdata(L, -1);
    int count = push_result(L, call);
    tl_arena_free(&call->arena);
    return count;
}

static int call_finalize(lua_State *L)
{
    call_object *call = lua_touserdata(L, 1);
    tl_request_cancel(&call->request);
    tl_arena_free(&call->arena);
    return 0;
}

/* Encodes (reader, name, arguments) into a new call object. Raises for a mistake in them. */
static call_object *push_call(lua_State *L)
{
    tl_reader *reader = tl_check_reader(L);
    const char *name = luaL_checkstring(L, 2);
    luaL_checktype(L, 3, LUA_TTABLE);
    call_object *call = tl_new_object(L, CALL, sizeof *call, 0);
    const tl_value *arguments = tl_to_value(L, 3);
    tl_error error;
    if (arguments->kind != TL_RECORD) {
        lua_pushliteral(L, "its fields must have names");
        lua_error(L);
    }
    if (!tl_channel_encode(reader->channel, name, arguments, &call->request.command, &error)) {
        lua_pushstring(L, error.message);
        lua_error(L);
    }
    call->reader = reader;
    return call;
}

static int reader_tune(lua_State *L)
{
    tl_channel_tune(tl_check_reader(L)->channel, tl_to_value(L, 2));
    return 0;
}

static int reader_findings(lua_State *L)
{
    const tl_value *findings = tl_channel_findings(tl_check_reader(L)->channel);
    if (findings) {
        tl_push_value(L, findings);
    }
    return findings ? 1 : 0;
}

static int reader_check(lua_State *L)
{
    tl_request_cancel(&push_call(L)->request);
    return 0;
}

/* call(name, arguments, mode, timeout). The modes are those of rfid.CallMode. */
static int reader_call(lua_State *L)
{
    static const char *const modes[] = { "fields",       "tags",          "scan",
                                         "scanned_tags", "glimpsed_tags", NULL };
    call_mode mode = (call_mode)luaL_checkoption(L, 4, modes[0], modes);
    uint64_t timeout_us = tl_opt_duration(L, 5);
    tl_task_check_can_wait(L);
    call_object *call = push_call(L);
    call->mode = mode;
    call->request.user = &call->reader->user;
    call->request.done = on_done;
    call->request.is_poll = mode == WANT_SCAN;
    if (timeout_us / TL_MS < UINT32_MAX) {
        call->request.command.timeout_ms = (uint32_t)(timeout_us / TL_MS);
    }
    if (!tl_channel_submit(call->reader->channel, &call->request, &call->error)) {
        return after_reply(L, LUA_OK, 0);
    }
    return tl_task_wait(L, &call->waiter, TL_NO_TIMEOUT, after_reply);
}

const luaL_Reg tl_reader_call_methods[] = {
    { "call", reader_call },
    { "check", reader_check },
    { "findings", reader_findings },
    { "tune", reader_tune },
    { 0 },
};

void tl_define_call_class(lua_State *L)
{
    tl_define_class(L, CALL, &(luaL_Reg){ 0 }, call_finalize);
}
