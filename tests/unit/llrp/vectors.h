/* Finds the outside test data. */
#pragma once

#include "support/check.h"
#include "support/notation.h"

#include <stdio.h>
#include <stdlib.h>

/* Skips the test if there is none. */
static inline tl_bytes vector(const char *name, const char *suffix)
{
    static char content[1 << 19];
    char path[1024];
    const char *folder = getenv("TAGLOOM_VECTORS");
    if (!folder) {
        print_message("TAGLOOM_VECTORS is not set\n");
        skip();
    }
    snprintf(path, sizeof path, "%s/llrp/%s%s", folder ? folder : "", name, suffix);
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    size_t size = fread(content, 1, sizeof content, file);
    fclose(file);
    assert_true(size > 0 && size < sizeof content);
    return tl_bytes_of(keep_text(tl_bytes_of(content, size)), size);
}
