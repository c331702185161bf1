/* A message as a tree of named values: what codecs encode from and decode to, and what the
 * bindings turn into Lua tables. Nodes live in an arena. Names and bytes are borrowed, and must
 * last as long as the tree. */
#pragma once

#include "base/arena.h"

typedef enum {
    TL_BOOLEAN,
    TL_INTEGER,
    TL_NUMBER,
    TL_TEXT, /* every string that comes from a script is this kind */
    TL_DATA, /* a script sees the bytes */
    TL_HEX,  /* a script sees the bytes as upper-case hex: ids, passwords */
    TL_RECORD,
    TL_LIST,
} tl_kind;

typedef struct tl_value {
    tl_kind kind;
    const char *name; /* its key in a record; NULL in a list */
    struct tl_value *next;
    union {
        bool boolean;
        int64_t integer;
        double number;
        tl_bytes bytes;
        struct {
            struct tl_value *first, *last;
        };
    };
} tl_value;

// NOLINTBEGIN(bugprone-macro-parentheses): `item` is being declared
#define TL_EACH_ITEM(item, parent)                                                                 \
    for (const tl_value *item = (parent)->first; item; (item) = (item)->next)
// NOLINTEND(bugprone-macro-parentheses)

/* Each appends a node to `parent`, a record or list, or makes a root if that is NULL. */
tl_value *tl_value_add(tl_arena *arena, tl_value *parent, const char *name, tl_kind kind);
tl_value *tl_value_add_boolean(tl_arena *arena, tl_value *parent, const char *name, bool boolean);
tl_value *tl_value_add_integer(tl_arena *arena, tl_value *parent, const char *name,
                               int64_t integer);
tl_value *tl_value_add_number(tl_arena *arena, tl_value *parent, const char *name, double number);
tl_value *tl_value_add_bytes(tl_arena *arena, tl_value *parent, const char *name, tl_kind kind,
                             tl_bytes bytes);
tl_value *tl_value_add_text(tl_arena *arena, tl_value *parent, const char *name, const char *text);

/* The field of that name. NULL if there is none, or if `record` is NULL or no record. */
const tl_value *tl_value_get(const tl_value *record, const char *name);
/* These give a field's content, or else `fallback`, no bytes or false. */
int64_t tl_value_integer_in(const tl_value *record, const char *name, int64_t least, int64_t most,
                            int64_t fallback);
tl_bytes tl_value_text_in(const tl_value *record, const char *name);
bool tl_value_is_true(const tl_value *record, const char *name);
size_t tl_value_count(const tl_value *parent);
/* A deep copy that borrows nothing. */
tl_value *tl_value_copy(tl_arena *arena, const tl_value *value);
