/* The native Lua modules, rfid.core.*, and what they share. All are internal: the public library
 * wraps them, and stdlib/rfid/internal checks what a script passes before it gets here. */
#pragma once

#include "base/bytes.h"
#include "link/link.h"

#include <lauxlib.h>

/* A userdata that starts with a tl_link_layer. The module that makes one defines the class. */
#define TL_LAYER_CLASS "rfid.core.Layer"

int tl_open_activity(lua_State *L);
int tl_open_checksum(lua_State *L);
int tl_open_console(lua_State *L);
int tl_open_device(lua_State *L);
int tl_open_dry_run(lua_State *L);
int tl_open_folder(lua_State *L);
int tl_open_link(lua_State *L);
int tl_open_log(lua_State *L);
int tl_open_pipe(lua_State *L);
int tl_open_process(lua_State *L);
int tl_open_program(lua_State *L);
int tl_open_reader(lua_State *L);
int tl_open_service(lua_State *L);
int tl_open_task(lua_State *L);
int tl_open_text(lua_State *L);
int tl_open_trace(lua_State *L);

/* Registers a class. `finalize` may be NULL. */
void tl_define_class(lua_State *L, const char *name, const luaL_Reg *methods,
                     lua_CFunction finalize);
/* Pushes a zeroed object, which its finalizer must accept: it exists before it owns anything. */
void *tl_new_object(lua_State *L, const char *class_name, size_t size, int user_values);

tl_bytes tl_check_bytes(lua_State *L, int index);
/* A list of strings, ending with NULL. It lives in a userdata, which this pushes. */
char **tl_check_words(lua_State *L, int index);
/* Seconds as microseconds. Nil and infinity give TL_NO_TIMEOUT. */
uint64_t tl_opt_duration(lua_State *L, int index);
/* From `{kind, name, port}` and a serial port's line settings, or a keyboard's `layout`. */
void tl_check_address(lua_State *L, int index, tl_address *address);

/* Each sets a field of the table on top of the stack. */
void tl_set_integer(lua_State *L, const char *name, lua_Integer integer);
void tl_set_text(lua_State *L, const char *name, const char *text);
/* Pushes nil and the message. */
int tl_return_failure(lua_State *L, const char *message);
