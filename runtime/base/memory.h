/* Allocation for the C core. Every use is bounded by a limit, so running out ends the process
 * rather than adding a failure path to each caller. */
#pragma once

#include <stddef.h>

#define TL_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define TL_CONTAINER(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

/* Zero-filled. Release with free(). */
void *tl_alloc(size_t size) __attribute__((returns_nonnull));
void *tl_realloc(void *block, size_t size) __attribute__((returns_nonnull));
char *tl_strdup(const char *text) __attribute__((returns_nonnull));
