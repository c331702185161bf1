/* Internal: converts one attribute's value between a script's form and the wire's. */
#pragma once

#include "base/error.h"
#include "base/value.h"
#include "protocols/caen/attributes.h"

/* A script's string as a C string, for looking up. No name is so long as to be cut. */
typedef struct {
    char text[64];
} caen_name;

caen_name caen_name_of(const tl_value *string);

/* Appends `value` to `bytes`. An error calls it `name`. */
bool caen_encode_value(const caen_attribute *attribute, const char *name, const tl_value *value,
                       tl_buffer *bytes, tl_error *error);
/* Adds a field to `record`. `bytes` must fit the attribute, and is borrowed. */
void caen_decode_value(const caen_attribute *attribute, tl_bytes bytes, tl_arena *arena,
                       tl_value *record);
