/* Failures, with the portable codes that scripts see as `err.code`. */
#pragma once

#include <stdbool.h>

typedef enum {
    TL_OK,
    TL_NO_TAG,
    TL_WRONG_TAG,
    TL_MANY_TAGS,
    TL_LOCKED,
    TL_DENIED,
    TL_RANGE,
    TL_WEAK,
    TL_VERIFY_FAILED,
    TL_UNCERTAIN,
    TL_TIMEOUT,
    TL_OFFLINE,
    TL_BUSY,
    TL_UNSUPPORTED,
    TL_PROTOCOL,
    TL_FAILED,
    TL_MISUSE, /* a mistake in the call: raised in Lua, never returned */
} tl_code;

typedef struct {
    tl_code code;
    char message[400];
} tl_error;

const char *tl_code_name(tl_code code);

/* Fills `error` and returns false, so that a function can end with `return tl_fail(...)`. */
bool tl_fail(tl_error *error, tl_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
