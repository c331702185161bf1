/* rfid.core.json: jansson's parser, and the encoder of encoder.h. */
#include "bindings.h"
#include "encoder.h"

#include "script/loadable.h"

#include <jansson.h>
#include <stdio.h>

#define TREE "rfid.core.JsonTree"

enum { TEXT = 1, NULL_VALUE, OBJECT_METATABLE, MAX_DEPTH, MAX_VALUES }; /* decode's arguments */

static int release(lua_State *L)
{
    json_t **tree = luaL_checkudata(L, 1, TREE);
    json_decref(*tree);
    *tree = NULL;
    return 0;
}

/* A place for a tree, which is freed however the calling function ends. */
static json_t **push_owner(lua_State *L)
{
    json_t **tree = tl_new_object(L, TREE, sizeof(json_t *), 0);
    lua_toclose(L, -1);
    return tree;
}

/* exceeds_limits has bounded the depth. */
static void push_tree(lua_State *L, json_t *tree)
{
    luaL_checkstack(L, 3, NULL);
    if (json_is_object(tree)) {
        lua_createtable(L, 0, (int)json_object_size(tree));
        lua_pushvalue(L, OBJECT_METATABLE);
        lua_setmetatable(L, -2);
        for (void *at = json_object_iter(tree); at; at = json_object_iter_next(tree, at)) {
            push_tree(L, json_object_iter_value(at));
            lua_setfield(L, -2, json_object_iter_key(at));
        }
    } else if (json_is_array(tree)) {
        lua_createtable(L, (int)json_array_size(tree), 0);
        for (size_t i = 0; i < json_array_size(tree); i++) {
            push_tree(L, json_array_get(tree, i));
            lua_rawseti(L, -2, (lua_Integer)i + 1);
        }
    } else if (json_is_string(tree)) {
        lua_pushlstring(L, json_string_value(tree), json_string_length(tree));
    } else if (json_is_integer(tree)) {
        lua_pushinteger(L, json_integer_value(tree));
    } else if (json_is_real(tree)) {
        lua_pushnumber(L, json_real_value(tree));
    } else if (json_is_boolean(tree)) {
        lua_pushboolean(L, json_is_true(tree));
    } else {
        lua_pushvalue(L, NULL_VALUE);
    }
}

/* Checks the limits before jansson parses: its tree is outside Lua's memory cap, and can be 80
 * times the size of the text. */
static bool exceeds_limits(tl_bytes text, int max_depth, int max_values, json_error_t *error)
{
    int depth = 0;
    int values = 0;
    bool quoted = false;
    bool escaped = false;
    *error = (json_error_t){ .line = 1 };
    for (size_t i = 0; i < text.size && depth <= max_depth && values <= max_values; i++) {
        uint8_t byte = text.data[i];
        error->line += byte == '\n';
        error->column = byte == '\n' ? 0 : error->column + ((byte & 0xC0) != 0x80);
        if (!quoted) {
            bool opens = byte == '[' || byte == '{';
            depth += opens - (byte == ']' || byte == '}');
            values += opens || byte == ',';
        }
        quoted = quoted != (byte == '"' && !escaped);
        escaped = quoted && !escaped && byte == '\\';
    }
    if (depth > max_depth) {
        snprintf(error->text, sizeof error->text, "it is nested more than %d deep", max_depth);
    } else if (values > max_values) {
        snprintf(error->text, sizeof error->text, "it has more than %d values", max_values);
    }
    return error->text[0] != '\0';
}

/* decode(text, null, object_metatable, max_depth, max_values) -> value | nil, cause, line, column
 */
static int decode(lua_State *L)
{
    tl_bytes text = tl_check_bytes(L, TEXT);
    luaL_checktype(L, OBJECT_METATABLE, LUA_TTABLE);
    int max_depth = (int)luaL_checkinteger(L, MAX_DEPTH);
    int max_values = (int)luaL_checkinteger(L, MAX_VALUES);
    json_t **tree = push_owner(L);
    json_error_t error;
    if (!exceeds_limits(text, max_depth, max_values, &error)) {
        *tree = json_loadb((const char *)text.data, text.size, JSON_DECODE_ANY | JSON_ALLOW_NUL,
                           &error);
    }
    if (*tree) {
        push_tree(L, *tree);
        return 1;
    }
    tl_return_failure(L, error.text);
    lua_pushinteger(L, error.line);
    lua_pushinteger(L, error.column);
    return 4;
}

static int name_null(lua_State *L)
{
    lua_pushliteral(L, "null");
    return 1;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg functions[] = { { "decode", decode }, { 0 } };
    static const luaL_Reg tree[] = { { "__close", release }, { "__gc", release }, { 0 } };
    static const luaL_Reg null[] = { { "__tostring", name_null }, { 0 } };
    luaL_newmetatable(L, TREE);
    luaL_setfuncs(L, tree, 0);
    luaL_newmetatable(L, "json.null");
    luaL_setfuncs(L, null, 0);
    luaL_newlib(L, functions);
    tl_new_object(L, "json.null", 1, 0);
    lua_setfield(L, -2, "null");
    tl_json_add_encoder(L);
    return 1;
}
