/* Internal: the reader's result codes and alarm numbers. */
#pragma once

#include "protocols/protocol.h"

typedef struct {
    int32_t number;
    const char *name; /* the manual's if it starts with ERROR_; the manual names no others */
    const char *meaning;
} simatic_alarm;

/* A number that is not listed is a failure without a name. */
tl_result simatic_result(int32_t number);
/* NULL if it is not listed. */
const simatic_alarm *simatic_alarm_numbered(int64_t number);
