/* Internal: the parameters of config_get and config_set. */
#pragma once

#include "base/text.h"

typedef struct {
    uint8_t number;
    const char *name;
    uint8_t width;
    int64_t least, most;
} scishine_parameter;

/* NULL for a number that the manual does not list. */
const scishine_parameter *scishine_parameter_of(int64_t number);
/* The one called `nearest->wanted`. If there is none: NULL, and `nearest` holds a suggestion. */
const scishine_parameter *scishine_parameter_named(tl_nearest *nearest);
int64_t scishine_parameter_read(const scishine_parameter *parameter, tl_cursor *cursor);
