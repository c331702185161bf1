/* Adds numbers and the insides of strings to a JSON text. Each may raise for lack of memory. */
#pragma once

#include "block.h"

#include "base/bytes.h"

static inline void tl_json_put(lua_State *L, tl_json_block *out, const char *text)
{
    size_t size = strlen(text);
    tl_bytes_copy(tl_json_block_reserve(L, out, size), tl_bytes_of(text, size));
    out->size += size;
}

void tl_json_put_integer(lua_State *L, tl_json_block *out, lua_Integer integer);
/* `number` is finite. It gets a point or an exponent, and reads back the same. */
void tl_json_put_float(lua_State *L, tl_json_block *out, double number);

/* These take at most a few KiB from the start of `rest`. False if those are not UTF-8. */
bool tl_json_put_some_text(lua_State *L, tl_json_block *out, tl_bytes *rest);
void tl_json_put_some_hex(lua_State *L, tl_json_block *out, tl_bytes *rest);
