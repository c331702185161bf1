/* The file of `--trace`, of which a process has at most one. docs/tracing.md has its format. Each
 * line is written at once, so that a crash loses none. When the file is full or cannot be written,
 * that is logged, recording ends, and nothing else changes. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

enum { TL_MAX_READER_LABEL_BYTES = 80 };

/* What the trace calls a reader, or a link that a reader has opened to us. */
typedef struct {
    char text[TL_MAX_READER_LABEL_BYTES + 16];
} tl_trace_label;

/* An earlier trace at `path` is renamed. Fails if anything else is there, or for a mistake in the
 * path, but not for want of room. `heading` is a comment for the top. */
bool tl_trace_open(const char *path, const char *heading, tl_error *error);
void tl_trace_close(void);
/* Counts the traces that this process has begun. 0 while none is being written. */
unsigned tl_trace_number(void);

/* `uptime_us` is when it happened. `rest` has come from the last two functions. */
void tl_trace_line(uint64_t uptime_us, const char *label, const char *event, tl_bytes rest);
/* Like tl_trace_line, but into `lines`. */
void tl_trace_add_line(tl_buffer *lines, uint64_t time_us, const char *label, const char *event,
                       tl_bytes rest);
/* As hex, or as quoted text if that is what they are. */
void tl_trace_add_bytes(tl_buffer *rest, tl_bytes bytes);
/* With "?" for each byte that is not printable ASCII. */
void tl_trace_add_words(tl_buffer *rest, tl_bytes words);
