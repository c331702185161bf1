/* A reader's link: opening and closing it, waiting on it, and tracing it. */
#pragma once

#include "reader_object.h"

extern const luaL_Reg tl_reader_link_methods[];
/* For tl_reader's `link_changed`: wakes the task that waits on the link. */
void tl_reader_link_changed(tl_reader *reader);
