/* rfid.core.reader is four files: reader.c (the object and its link), reader_calls.c (commands),
 * reader_presence.c, and reader_events.c (from the event queue to handlers). */
#pragma once

#include "bindings.h"
#include "reader/reader.h"
#include "script/task.h"

typedef struct {
    tl_reader *reader; /* NULL once freed */
    int anchor;        /* keeps the userdata alive until then */
    tl_waiter opening, closing;
    lua_Integer last_token;
} tl_reader_object;

/* The userdata's user values. */
enum {
    TL_READER_NAME = 1,
    TL_READER_HANDLERS,  /* event name -> {scope, function, scope, function, ...} */
    TL_READER_TRANSLATE, /* the driver's function for notices */
    TL_READER_ANNOTATE,  /* the driver's function for tag tables, if it has one */
    TL_READER_POSTED,    /* token -> {event name, argument} */
    TL_READER_ANTENNAS,  /* number -> name */
    TL_READER_USER_VALUES = TL_READER_ANTENNAS,
};

/* The reader at stack index 1. Raises if it was freed. */
tl_reader *tl_check_reader(lua_State *L);
/* `reader_index` is where the reader's userdata is on the stack. */
void tl_push_tag(lua_State *L, int reader_index, const tl_sighting *tag);

extern const luaL_Reg tl_reader_call_methods[], tl_reader_presence_methods[],
    tl_reader_event_methods[];
void tl_open_reader_calls(lua_State *L);
/* Adds hold_events to the module on top of the stack. */
void tl_open_reader_events(lua_State *L);
