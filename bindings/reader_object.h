/* The userdata of rfid.core.reader: a device with a link, a codec and presence. Each other
 * reader_*.c adds one group of methods to it, and reader.c puts them together. */
#pragma once

#include "device.h"
#include "reader/reader.h"

#define TL_READER_CLASS "rfid.core.Reader"

typedef struct {
    tl_device_object device;
    tl_reader *reader; /* NULL once freed */
    tl_waiter opening;
} tl_reader_object;

enum {
    TL_READER_TRANSLATE = TL_DEVICE_USER_VALUES + 1, /* the driver's function for notices */
    TL_READER_ANNOTATE, /* the driver's function for tag tables, if it has one */
    TL_READER_LAYER,    /* of its link, if that has one */
    TL_READER_ANTENNAS, /* number -> name */
    TL_READER_USER_VALUES = TL_READER_ANTENNAS,
};

/* The object at stack index 1, which may have been freed. */
static inline tl_reader_object *tl_to_reader_object(lua_State *L)
{
    return luaL_checkudata(L, 1, TL_READER_CLASS);
}

/* The reader at stack index 1. Raises if it was freed. */
static inline tl_reader *tl_check_reader(lua_State *L)
{
    tl_reader *reader = tl_to_reader_object(L)->reader;
    if (!reader) {
        luaL_error(L, "the reader is closed");
    }
    return reader;
}

/* For a method that only keeps its argument in a user value. */
static inline int tl_set_reader_value(lua_State *L, int user_value)
{
    tl_check_reader(L);
    lua_settop(L, 2);
    lua_setiuservalue(L, 1, user_value);
    return 0;
}
