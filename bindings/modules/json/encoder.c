#include "encoder.h"

#include "bindings.h"
#include "members.h"
#include "scalars.h"

#include "script/task.h"

#include <math.h>

#define ENCODER "rfid.core.JsonEncoder"

/* Work is counted and not timed, so that a value waits at the same places on every machine. A unit
 * is about one comparison of keys, and a step about a millisecond. */
enum { STEP_WORK = 50000, MEMBER_WORK = 4, FLOAT_WORK = 50, BYTES_PER_WORK = 4 };
enum { ENTRIES_PER_STEP = 4000 }; /* a larger table is read in parts */

enum { SELF = 1, MAY_WAIT, SOURCE, HELD }; /* the stack during a step */
/* The table HELD keeps all that is still to be written from being collected. After these two slots
 * it has a key and a value for each member of each open table. */
enum { SOURCE_SLOT = 1, ROOT_SLOT, FIRST_KEY_SLOT, USUAL_SLOTS = 32 };

/* What to do next. From NEEDS_COPY on, the step ends. */
typedef enum { VALUE, READ, CHECK, MEMBER, NAME, STRING, HEX, NEEDS_COPY, DONE, REFUSED } phase;

/* A table that is being read or written. */
typedef struct {
    const void *table;
    size_t first; /* its place in `members` */
    tl_json_order order;
    size_t names, checked;
    lua_Integer last_index;
    int slot; /* of the value that is being written, or 0 */
    bool has_metatable, is_object, is_tag;
} level;

typedef struct {
    const void *null, *object_metatable;
    lua_Integer max_bytes, max_depth, max_values;
    tl_json_block out, levels, members;
    phase phase;
    int slot;         /* of the next value */
    tl_bytes rest;    /* of the name or string that is being written */
    bool next_is_hex; /* if the next value is a string */
    bool may_wait, has_waited, reads_at_once;
    size_t values, work;
} encoder;

static char missing; /* its address stands for nil in a copy */

static size_t depth_of(const encoder *self)
{
    return self->levels.size / sizeof(level);
}

static level *innermost(const encoder *self)
{
    return (level *)self->levels.data + depth_of(self) - 1;
}

static tl_json_member *members_of(const encoder *self, const level *table)
{
    return (tl_json_member *)self->members.data + table->first;
}

/* Where the key of a table's entry is held, counting from 0 in the order of `next`. */
static int key_slot(const level *table, size_t entry)
{
    return FIRST_KEY_SLOT + 2 * (int)(table->first + entry);
}

/* Leaves the problem on the stack, and the keys that lead to it. */
static phase refuse(lua_State *L, const encoder *self, const char *problem)
{
    lua_pushstring(L, problem);
    lua_newtable(L);
    const level *levels = self->levels.data;
    for (size_t i = 0; i < depth_of(self) && levels[i].slot; i++) {
        lua_rawgeti(L, HELD, levels[i].slot - 1);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return REFUSED;
}

/* A limit is about the whole value, so it has no path. */
static phase refuse_limit(lua_State *L, const char *format, lua_Integer limit)
{
    lua_pushfstring(L, format, limit);
    lua_newtable(L);
    return REFUSED;
}

/* Of the key below the top of the stack. */
static phase refuse_key(lua_State *L, const encoder *self)
{
    const char *problem =
        lua_type(L, -2) == LUA_TNUMBER
            ? lua_pushfstring(L, "has the key %s (make it a string)", lua_tostring(L, -2))
            : lua_pushfstring(L, "has a %s as a key (make it a string)", luaL_typename(L, -2));
    return refuse(L, self, problem);
}

static bool has_field(lua_State *L, const char *name, int type)
{
    bool has = lua_getfield(L, SOURCE, name) == type;
    lua_pop(L, 1);
    return has;
}

static bool is_tag_with_data(lua_State *L, const level *table)
{
    return !table->has_metatable && has_field(L, "data", LUA_TSTRING) &&
           has_field(L, "id", LUA_TSTRING) && has_field(L, "reader", LUA_TSTRING) &&
           has_field(L, "point", LUA_TSTRING) && has_field(L, "time", LUA_TNUMBER);
}

static bool has_too_many(const encoder *self, size_t count)
{
    return self->values + count > (size_t)self->max_values;
}

static phase open_table(lua_State *L, encoder *self)
{
    level *table = innermost(self);
    size_t items = table->order.count - table->names;
    size_t counted = table->order.count ? table->order.count : 1;
    table->is_object = table->is_object || table->names > 0;
    if (table->is_object && items > 0) {
        return refuse(L, self, "mixes a list's items with names");
    }
    if (has_too_many(self, counted)) {
        return refuse_limit(L, "has more than %I values", self->max_values);
    }
    if (table->last_index > (lua_Integer)items) {
        return refuse(L, self, "is a list with a gap (fill it with json.null)");
    }
    self->values += counted;
    table->is_tag = table->is_object && is_tag_with_data(L, table);
    tl_json_put(L, &self->out, table->is_object ? "{" : "[");
    return MEMBER;
}

/* Holds the key and the value on top of the stack, and pops the value. False for a bad key. */
static bool add_member(lua_State *L, encoder *self, level *table)
{
    tl_json_member added = { .slot = key_slot(table, table->order.count) + 1 };
    if (lua_type(L, -2) == LUA_TSTRING) {
        size_t size = 0;
        added.name = lua_tolstring(L, -2, &size);
        added.number = (lua_Integer)size;
        table->names++;
    } else if (lua_isinteger(L, -2) && lua_tointeger(L, -2) > 0) {
        added.number = lua_tointeger(L, -2);
        table->last_index = added.number > table->last_index ? added.number : table->last_index;
    } else {
        return false;
    }
    lua_rawseti(L, HELD, added.slot);
    lua_pushvalue(L, -1);
    lua_rawseti(L, HELD, added.slot - 1);
    self->members.size = (table->first + table->order.count) * sizeof added;
    tl_json_block_reserve(L, &self->members, sizeof added);
    tl_json_order_add(&table->order, members_of(self, table), added);
    self->work += MEMBER_WORK;
    return true;
}

/* Pushes the key from which `next` goes on after that many entries. False if it has gone. */
static bool push_key_after(lua_State *L, const level *table, size_t entries)
{
    if (entries == 0) {
        lua_pushnil(L);
        return true;
    }
    lua_rawgeti(L, HELD, key_slot(table, entries - 1));
    lua_pushvalue(L, -1);
    bool is_there = lua_rawget(L, SOURCE) != LUA_TNIL;
    lua_pop(L, 1);
    return is_there;
}

static phase end_step(encoder *self, phase next)
{
    self->work = STEP_WORK;
    return next;
}

/* For a table that was changed while it was read in parts. */
static phase read_again_at_once(encoder *self)
{
    level *table = innermost(self);
    table->order = (tl_json_order){ 0 };
    table->names = 0;
    table->last_index = 0;
    self->reads_at_once = true;
    return end_step(self, READ);
}

static phase read_entries(lua_State *L, encoder *self)
{
    level *table = innermost(self);
    size_t before = table->order.count;
    if (!push_key_after(L, table, before)) {
        return read_again_at_once(self);
    }
    while (!has_too_many(self, table->order.count) && lua_next(L, SOURCE)) {
        if (table->order.count - before == ENTRIES_PER_STEP && !self->reads_at_once) {
            return end_step(self, READ);
        }
        if (!add_member(L, self, table)) {
            return refuse_key(L, self);
        }
    }
    return before == 0 ? open_table(L, self) : end_step(self, CHECK);
}

/* Whether the key and the value on top of the stack are those held at `slot`. Pops the value. */
static bool is_held_at(lua_State *L, int slot)
{
    lua_rawgeti(L, HELD, slot);
    lua_rawgeti(L, HELD, slot + 1);
    bool is_same = lua_rawequal(L, -4, -2) && lua_rawequal(L, -3, -1);
    lua_pop(L, 3);
    return is_same;
}

/* After a change, `next` can skip or repeat entries. So a table that was read in parts must give
 * the same entries a second time. */
static phase check_entries(lua_State *L, encoder *self)
{
    level *table = innermost(self);
    if (!push_key_after(L, table, table->checked)) {
        return read_again_at_once(self);
    }
    for (size_t left = ENTRIES_PER_STEP; table->checked < table->order.count; left--) {
        if (left == 0) {
            return end_step(self, CHECK);
        }
        if (!lua_next(L, SOURCE) || !is_held_at(L, key_slot(table, table->checked++))) {
            return read_again_at_once(self);
        }
    }
    bool has_grown = !has_too_many(self, table->order.count) && lua_next(L, SOURCE);
    return has_grown ? read_again_at_once(self) : end_step(self, open_table(L, self));
}

/* Of the table on top of the stack. */
static phase begin_table(lua_State *L, encoder *self)
{
    level added = { .table = lua_topointer(L, -1) };
    const level *levels = self->levels.data;
    for (size_t i = 0; i < depth_of(self); i++) {
        if (levels[i].table == added.table) {
            return refuse(L, self, "is a table that holds itself");
        }
        added.first += levels[i].order.count;
    }
    if (depth_of(self) >= (size_t)self->max_depth) {
        return refuse_limit(L, "is nested more than %I deep", self->max_depth);
    }
    lua_replace(L, SOURCE);
    added.has_metatable = lua_getmetatable(L, SOURCE);
    added.is_object = added.has_metatable && lua_topointer(L, -1) == self->object_metatable;
    *(level *)tl_json_block_reserve(L, &self->levels, sizeof added) = added;
    self->levels.size += sizeof added;
    self->reads_at_once = !self->may_wait;
    bool is_proxy = added.has_metatable && (luaL_getmetafield(L, SOURCE, "__pairs") != LUA_TNIL ||
                                            luaL_getmetafield(L, SOURCE, "__len") != LUA_TNIL);
    return is_proxy ? NEEDS_COPY : READ;
}

static phase write_number(lua_State *L, encoder *self)
{
    if (lua_isinteger(L, -1)) {
        tl_json_put_integer(L, &self->out, lua_tointeger(L, -1));
        return MEMBER;
    }
    double number = lua_tonumber(L, -1);
    if (!isfinite(number)) {
        return refuse(L, self, isnan(number) ? "is NaN" : "is infinite");
    }
    tl_json_put_float(L, &self->out, number);
    self->work += FLOAT_WORK;
    return MEMBER;
}

static phase begin_value(lua_State *L, encoder *self)
{
    if (depth_of(self) > 0) {
        innermost(self)->slot = self->slot;
    }
    int type = lua_rawgeti(L, HELD, self->slot);
    switch (type) {
    case LUA_TTABLE:
        return begin_table(L, self);
    case LUA_TNUMBER:
        return write_number(L, self);
    case LUA_TSTRING:
        self->rest = tl_check_bytes(L, -1);
        tl_json_put(L, &self->out, "\"");
        return self->next_is_hex ? HEX : STRING;
    case LUA_TBOOLEAN:
        tl_json_put(L, &self->out, lua_toboolean(L, -1) ? "true" : "false");
        return MEMBER;
    default:
        break;
    }
    if (lua_topointer(L, -1) == self->null) {
        tl_json_put(L, &self->out, "null");
        return MEMBER;
    }
    if (type == LUA_TNIL || lua_topointer(L, -1) == &missing) {
        return refuse(L, self, "is missing");
    }
    return refuse(L, self,
                  lua_pushfstring(L, "is a %s, which JSON cannot hold", lua_typename(L, type)));
}

static phase refuse_name(lua_State *L, const encoder *self)
{
    return refuse(L, self, "has a key that is not UTF-8 text");
}

static phase begin_member(lua_State *L, encoder *self)
{
    if (depth_of(self) == 0) {
        return DONE;
    }
    level *table = innermost(self);
    table->slot = 0;
    if (table->order.taken == table->order.count) {
        tl_json_put(L, &self->out, table->is_object ? "}" : "]");
        self->levels.size -= sizeof *table;
        return MEMBER;
    }
    if (table->order.taken > 0) {
        tl_json_put(L, &self->out, ",");
    }
    tl_json_member next = tl_json_order_take(&table->order, members_of(self, table), &self->work);
    self->work += MEMBER_WORK;
    self->slot = next.slot;
    self->next_is_hex = table->is_tag && strcmp(next.name, "data") == 0;
    if (!next.name) {
        return VALUE;
    }
    self->rest = tl_bytes_of(next.name, (size_t)next.number);
    tl_json_put(L, &self->out, "\"");
    return strlen(next.name) == self->rest.size ? NAME : refuse_name(L, self);
}

static phase write_string(lua_State *L, encoder *self)
{
    size_t size_before = self->out.size;
    if (self->phase == HEX) {
        tl_json_put_some_hex(L, &self->out, &self->rest);
    } else if (!tl_json_put_some_text(L, &self->out, &self->rest)) {
        return self->phase == NAME
                   ? refuse_name(L, self)
                   : refuse(L, self, "is not UTF-8 (send bytes as rfid.hex gives them)");
    }
    self->work += (self->out.size - size_before) / BYTES_PER_WORK;
    if (self->rest.size > 0) {
        return self->phase;
    }
    if (self->phase == NAME) {
        tl_json_put(L, &self->out, "\":");
        return VALUE;
    }
    tl_json_put(L, &self->out, "\"");
    return MEMBER;
}

static phase advance(lua_State *L, encoder *self)
{
    if (self->out.size > (size_t)self->max_bytes) {
        return refuse_limit(L, "is larger than %I MiB as JSON", self->max_bytes >> 20);
    }
    lua_settop(L, HELD);
    switch (self->phase) {
    case VALUE:
        return begin_value(L, self);
    case READ:
        return read_entries(L, self);
    case CHECK:
        return check_entries(L, self);
    case MEMBER:
        return begin_member(L, self);
    default:
        return write_string(L, self);
    }
}

/* Lua's collector answers a large allocation with as much work, all at once. A negative step takes
 * that work off its account. Returns the KiB, for the caller to put back a few at a time. */
static int postpone_collecting(lua_State *L, int kib)
{
    if (kib <= 0 || lua_gc(L, LUA_GCISRUNNING) != 1) {
        return 0;
    }
    lua_gc(L, LUA_GCSTEP, -kib);
    return kib;
}

static int push_outcome(lua_State *L, encoder *self, int grown_kib)
{
    int postponed_kib = 0;
    switch (self->phase) {
    case REFUSED:
        lua_pushliteral(L, "refused");
        lua_insert(L, -3);
        return 3;
    case NEEDS_COPY:
        lua_pushliteral(L, "copy");
        lua_pushvalue(L, SOURCE);
        return 2;
    case DONE:
        if (self->has_waited) {
            postponed_kib = postpone_collecting(L, grown_kib + (int)(self->out.size >> 10));
        }
        lua_pushliteral(L, "done");
        lua_pushlstring(L, self->out.data, self->out.size);
        break;
    default:
        self->has_waited = true;
        postponed_kib = postpone_collecting(L, grown_kib);
        lua_pushvalue(L, SOURCE);
        lua_rawseti(L, HELD, SOURCE_SLOT);
        lua_pushliteral(L, "wait");
        lua_pushnil(L);
    }
    lua_pushinteger(L, postponed_kib);
    return 3;
}

/* encoder:step(may_wait [, copy]) -> "done", text, postponed_kib | "wait", nil, postponed_kib
 *                                  | "refused", problem, path | "copy", table
 * A table with __pairs or __len is read in Lua, and the next step is given a plain copy of it. */
static int step(lua_State *L)
{
    encoder *self = luaL_checkudata(L, SELF, ENCODER);
    luaL_argcheck(L, self->phase < DONE, SELF, "it has ended");
    lua_settop(L, SOURCE);
    lua_getiuservalue(L, SELF, 1);
    if (self->phase == NEEDS_COPY) {
        luaL_checktype(L, SOURCE, LUA_TTABLE);
        self->phase = READ;
    } else {
        lua_rawgeti(L, HELD, SOURCE_SLOT);
        lua_replace(L, SOURCE);
    }
    self->may_wait = lua_toboolean(L, MAY_WAIT) && tl_task_can_wait(L);
    int kib_before = lua_gc(L, LUA_GCCOUNT);
    while (self->phase < NEEDS_COPY) {
        if (self->may_wait && self->work >= STEP_WORK) {
            self->work = 0;
            break;
        }
        self->phase = advance(L, self);
    }
    return push_outcome(L, self, lua_gc(L, LUA_GCCOUNT) - kib_before);
}

static int release(lua_State *L)
{
    encoder *self = luaL_checkudata(L, SELF, ENCODER);
    self->phase = DONE;
    tl_json_block_free(L, &self->out);
    tl_json_block_free(L, &self->levels);
    tl_json_block_free(L, &self->members);
    return 0;
}

/* encoder(value, null, object_metatable, max_bytes, max_depth, max_values), to be closed */
static int new_encoder(lua_State *L)
{
    encoder *self = tl_new_object(L, ENCODER, sizeof *self, 1);
    *self = (encoder){ .null = lua_topointer(L, 2),
                       .object_metatable = lua_topointer(L, 3),
                       .max_bytes = luaL_checkinteger(L, 4),
                       .max_depth = luaL_checkinteger(L, 5),
                       .max_values = luaL_checkinteger(L, 6),
                       .phase = VALUE,
                       .slot = ROOT_SLOT };
    lua_createtable(L, USUAL_SLOTS, 0);
    lua_pushvalue(L, 1);
    lua_rawseti(L, -2, ROOT_SLOT);
    lua_setiuservalue(L, -2, 1);
    return 1;
}

void tl_json_add_encoder(lua_State *L)
{
    static const luaL_Reg methods[] = { { "step", step }, { 0 } };
    tl_define_class(L, ENCODER, methods, release);
    luaL_getmetatable(L, ENCODER);
    lua_pushcfunction(L, release);
    lua_setfield(L, -2, "__close");
    lua_pop(L, 1);
    lua_pushcfunction(L, new_encoder);
    lua_setfield(L, -2, "encoder");
    lua_pushlightuserdata(L, &missing);
    lua_setfield(L, -2, "missing");
}
