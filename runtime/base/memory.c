#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *checked(void *block)
{
    if (!block) {
        fputs("tagloom: the system is out of memory\n", stderr);
        abort();
    }
    return block;
}

void *tl_alloc(size_t size)
{
    return checked(calloc(1, size ? size : 1));
}

void *tl_realloc(void *block, size_t size)
{
    return checked(realloc(block, size ? size : 1));
}

char *tl_strdup(const char *text)
{
    return checked(strdup(text));
}
