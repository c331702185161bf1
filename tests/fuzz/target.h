/* What the two fuzzers share: libFuzzer's entry points, and how a property fails. */
#pragma once

#include "base/bytes.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(property) ((property) ? (void)0 : property_failed(__FILE__, __LINE__, #property))

_Noreturn static inline void property_failed(const char *file, int line, const char *property)
{
    fprintf(stderr, "%s:%d: this does not hold: %s\n", file, line, property);
    abort();
}

static inline void show_bytes(const char *label, tl_bytes bytes)
{
    fprintf(stderr, "%s:\n", label);
    for (size_t i = 0; i < bytes.size; i++) {
        bool is_plain = isprint(bytes.data[i]) || bytes.data[i] == '\n';
        fprintf(stderr, is_plain ? "%c" : "\\x%02X", bytes.data[i]);
    }
    fprintf(stderr, "\n");
}

/* The NAME of --target=NAME, which comes first. libFuzzer ignores an option with two dashes. */
static inline const char *target_name(int count, char **arguments)
{
    static const char option[] = "--target=";
    REQUIRE(count > 1 && strncmp(arguments[1], option, strlen(option)) == 0);
    return arguments[1] + strlen(option);
}
