/* Internal: turns a message's body into a record, by its layout. Order and missing parameters are
 * let pass, since readers differ there. What has no place is kept as bytes, in `Unknown`. */
#pragma once

#include "base/value.h"
#include "protocols/llrp/layout.h"

/* The record borrows from `body`. NULL means damage, and `fault` says which. */
tl_value *llrp_decode(const llrp_layout *layout, tl_bytes body, tl_arena *arena,
                      const char **fault);

/* The number behind a decoded field, which may have become its name in `enumeration`. -1 if it is
 * not there. */
int64_t llrp_number_in(const tl_value *record, const char *field, const char *enumeration);
