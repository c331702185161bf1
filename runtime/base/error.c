#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

const char *tl_code_name(tl_code code)
{
    static const char *const names[] = {
        [TL_OK] = "ok",
        [TL_NO_TAG] = "no_tag",
        [TL_WRONG_TAG] = "wrong_tag",
        [TL_MANY_TAGS] = "many_tags",
        [TL_LOCKED] = "locked",
        [TL_DENIED] = "denied",
        [TL_RANGE] = "range",
        [TL_WEAK] = "weak",
        [TL_VERIFY_FAILED] = "verify_failed",
        [TL_UNCERTAIN] = "uncertain",
        [TL_TIMEOUT] = "timeout",
        [TL_OFFLINE] = "offline",
        [TL_BUSY] = "busy",
        [TL_UNSUPPORTED] = "unsupported",
        [TL_PROTOCOL] = "protocol",
        [TL_FAILED] = "failed",
        [TL_MISUSE] = "misuse",
    };
    return names[code];
}

bool tl_fail(tl_error *error, tl_code code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    error->code = code;
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return false;
}
