/* rfid.core.modbus: a server's memory, from which libmodbus answers whole requests. It sends each
 * reply into a socket pair, where that is taken out at once. So it never waits for a client. */
#include "bindings.h"

#include "request.h"
#include "script/convert.h"
#include "script/loadable.h"
#include "tap.h"

#include <errno.h>
#include <modbus.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define MEMORY "rfid.core.ModbusMemory"

enum { AREA_SIZE = 0x10000, CODE_AT = MODBUS_PREFIX_BYTES + 1 };
enum { COILS, DISCRETE_INPUTS, HOLDING_REGISTERS, INPUT_REGISTERS };

static const char *const area_names[] = { "coils", "discrete_inputs", "holding_registers",
                                          "input_registers", NULL };

typedef struct {
    modbus_t *context;
    modbus_mapping_t *mapping;
    bool has_pair;
    int pair[2]; /* libmodbus's end, and ours */
} memory_object;

typedef struct {
    bool has_bits; /* which of the two is set */
    uint8_t *bits;
    uint16_t *registers;
} span;

static memory_object *check_memory(lua_State *L)
{
    memory_object *self = luaL_checkudata(L, 1, MEMORY);
    luaL_argcheck(L, self->has_pair, 1, "the memory is gone");
    return self;
}

/* From the arguments memory, area and address. */
static span check_span(lua_State *L, lua_Integer count)
{
    const modbus_mapping_t *mapping = check_memory(L)->mapping;
    int area = luaL_checkoption(L, 2, NULL, area_names);
    lua_Integer address = luaL_checkinteger(L, 3);
    luaL_argcheck(L, address >= 0 && count >= 0 && count <= AREA_SIZE - address, 3, "out of range");
    switch (area) {
    case COILS:
        return (span){ .has_bits = true, .bits = mapping->tab_bits + address };
    case DISCRETE_INPUTS:
        return (span){ .has_bits = true, .bits = mapping->tab_input_bits + address };
    case HOLDING_REGISTERS:
        return (span){ .registers = mapping->tab_registers + address };
    default:
        return (span){ .registers = mapping->tab_input_registers + address };
    }
}

/* get(area, address, count) -> a list of numbers */
static int memory_get(lua_State *L)
{
    lua_Integer count = luaL_checkinteger(L, 4);
    span from = check_span(L, count);
    lua_createtable(L, (int)count, 0);
    for (lua_Integer i = 0; i < count; i++) {
        lua_pushinteger(L, from.has_bits ? from.bits[i] : from.registers[i]);
        lua_rawseti(L, -2, i + 1);
    }
    return 1;
}

/* set(area, address, a list of numbers) */
static int memory_set(lua_State *L)
{
    luaL_checktype(L, 4, LUA_TTABLE);
    lua_Integer count = (lua_Integer)lua_rawlen(L, 4);
    span to = check_span(L, count);
    for (lua_Integer i = 0; i < count; i++) {
        lua_rawgeti(L, 4, i + 1);
        if (!to.has_bits) {
            to.registers[i] = (uint16_t)lua_tointeger(L, -1);
        } else {
            to.bits[i] = lua_tointeger(L, -1) != 0;
        }
        lua_pop(L, 1);
    }
    return 0;
}

/* Returns the reply's size, or -1. */
static ssize_t make_reply(const memory_object *self, tl_bytes request, unsigned exception,
                          uint8_t *reply)
{
    int sent = exception
                   ? modbus_reply_exception(self->context, request.data, exception)
                   : modbus_reply(self->context, request.data, (int)request.size, self->mapping);
    ssize_t size = sent < 0 ? -1 : recv(self->pair[1], reply, MODBUS_MAX_FRAME_BYTES, 0);
    if (exception && size > CODE_AT) {
        reply[CODE_AT] |= MODBUS_EXCEPTION_BIT; /* libmodbus adds it, which can overflow */
    }
    return size;
}

/* answer(request, refuses writes) -> reply, and for a write its area, address and count */
static int memory_answer(lua_State *L)
{
    const memory_object *self = check_memory(L);
    tl_bytes bytes = tl_check_bytes(L, 2);
    modbus_frame frame = modbus_frame_read(bytes);
    luaL_argcheck(L, frame.size && frame.size == bytes.size, 2, "not one frame");
    tl_checked_request request = tl_modbus_check_request(&frame);
    if (request.write_count && lua_toboolean(L, 3)) {
        request.exception = MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY;
    }
    uint8_t reply[MODBUS_MAX_FRAME_BYTES];
    ssize_t size = make_reply(self, bytes, request.exception, reply);
    if (size <= CODE_AT) {
        return luaL_error(L, "libmodbus gave no reply: %s", modbus_strerror(errno));
    }
    tl_push_bytes(L, tl_bytes_of(reply, (size_t)size));
    if (!request.write_count || reply[CODE_AT] & MODBUS_EXCEPTION_BIT) {
        return 1;
    }
    lua_pushstring(L, area_names[request.writes_coils ? COILS : HOLDING_REGISTERS]);
    lua_pushinteger(L, request.write_address);
    lua_pushinteger(L, request.write_count);
    return 4;
}

static int memory_free(lua_State *L)
{
    memory_object *self = luaL_checkudata(L, 1, MEMORY);
    if (self->has_pair) {
        close(self->pair[0]);
        close(self->pair[1]);
    }
    modbus_mapping_free(self->mapping);
    modbus_free(self->context);
    *self = (memory_object){ 0 };
    return 0;
}

/* memory() -> every address of the four areas, all 0 */
static int new_memory(lua_State *L)
{
    memory_object *self = tl_new_object(L, MEMORY, sizeof *self, 0);
    self->context = modbus_new_tcp("127.0.0.1", 0); /* it never connects or listens */
    self->mapping = modbus_mapping_new(AREA_SIZE, AREA_SIZE, AREA_SIZE, AREA_SIZE);
    self->has_pair =
        self->context && self->mapping &&
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, self->pair) == 0;
    if (!self->has_pair) {
        return luaL_error(L, "cannot make a Modbus server: %s", strerror(errno));
    }
    modbus_set_socket(self->context, self->pair[0]);
    modbus_set_response_timeout(self->context, 0, 1); /* how long it would sleep, in µs */
    return 1;
}

/* frame_size(bytes, position) -> that of the frame there, or 0 if it is not whole; or nil, why */
static int frame_size(lua_State *L)
{
    tl_bytes bytes = tl_check_bytes(L, 1);
    size_t offset = (size_t)luaL_checkinteger(L, 2) - 1;
    luaL_argcheck(L, offset <= bytes.size, 2, "out of range");
    modbus_frame frame = modbus_frame_read(tl_bytes_after(bytes, offset));
    if (frame.fault) {
        return tl_return_failure(L, frame.fault);
    }
    lua_pushinteger(L, (lua_Integer)frame.size);
    return 1;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg methods[] = {
        { "answer", memory_answer }, { "get", memory_get }, { "set", memory_set }, { 0 }
    };
    static const luaL_Reg functions[] = {
        { "frame_size", frame_size }, { "memory", new_memory }, { "tap", tl_modbus_new_tap }, { 0 }
    };
    tl_define_class(L, MEMORY, methods, memory_free);
    tl_modbus_define_tap(L);
    luaL_newlib(L, functions);
    return 1;
}
