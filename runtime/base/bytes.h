/* Bytes without pointer arithmetic: a view (tl_bytes, which owns nothing), a bounds-checked
 * reader (tl_cursor) and a growing writer (tl_buffer). Integers are big-endian. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* In a keyboard's text, it stands for keys that were lost. UTF-8 never has this byte. */
enum { TL_LOST_KEYS = 0xFF };

typedef struct {
    const uint8_t *data;
    size_t size;
} tl_bytes;

static inline tl_bytes tl_bytes_of(const void *data, size_t size)
{
    return (tl_bytes){ data, size };
}

static inline tl_bytes tl_bytes_of_text(const char *text)
{
    return tl_bytes_of(text, strlen(text));
}

static inline bool tl_bytes_equal(tl_bytes a, tl_bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

/* What follows the first `count` bytes; empty if there are fewer. */
static inline tl_bytes tl_bytes_after(tl_bytes bytes, size_t count)
{
    return count < bytes.size ? tl_bytes_of(bytes.data + count, bytes.size - count)
                              : tl_bytes_of("", 0);
}

/* Copies `bytes` to `target`, which has room, and returns the copy. */
static inline tl_bytes tl_bytes_copy(void *target, tl_bytes bytes)
{
    if (bytes.size) {
        memcpy(target, bytes.data, bytes.size);
    }
    return tl_bytes_of(target, bytes.size);
}

/* Not cryptographic, and not to be stored: it depends on the machine's byte order. */
uint64_t tl_bytes_hash(tl_bytes bytes, uint64_t seed);

/* Reading past the end yields zeros and sets `overrun`, so a decoder checks once, at its end. */
typedef struct {
    tl_bytes rest;
    bool overrun;
} tl_cursor;

static inline tl_cursor tl_cursor_over(tl_bytes bytes)
{
    return (tl_cursor){ .rest = bytes };
}

static inline tl_bytes tl_cursor_bytes(tl_cursor *cursor, size_t count)
{
    if (count > cursor->rest.size) {
        cursor->overrun = true;
        cursor->rest.size = 0;
        return tl_bytes_of("", 0);
    }
    tl_bytes taken = tl_bytes_of(cursor->rest.data, count);
    cursor->rest = tl_bytes_after(cursor->rest, count);
    return taken;
}

/* An unsigned integer of up to 8 bytes. */
static inline uint64_t tl_cursor_uint(tl_cursor *cursor, size_t width)
{
    tl_bytes bytes = tl_cursor_bytes(cursor, width);
    uint64_t value = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        value = value << 8 | bytes.data[i];
    }
    return value;
}

static inline uint8_t tl_cursor_u8(tl_cursor *cursor)
{
    return (uint8_t)tl_cursor_uint(cursor, 1);
}

static inline uint16_t tl_cursor_u16(tl_cursor *cursor)
{
    return (uint16_t)tl_cursor_uint(cursor, 2);
}

static inline uint32_t tl_cursor_u32(tl_cursor *cursor)
{
    return (uint32_t)tl_cursor_uint(cursor, 4);
}

/* A zeroed buffer is empty. */
typedef struct {
    uint8_t *data;
    size_t size, capacity;
} tl_buffer;

static inline tl_bytes tl_buffer_bytes(const tl_buffer *buffer)
{
    return tl_bytes_of(buffer->size ? buffer->data : (const uint8_t *)"", buffer->size);
}

/* Grows the buffer by `count` bytes and returns them, for the caller to fill. */
uint8_t *tl_buffer_extend(tl_buffer *buffer, size_t count);
void tl_buffer_add(tl_buffer *buffer, tl_bytes bytes);
void tl_buffer_add_text(tl_buffer *buffer, const char *text);
void tl_buffer_add_uint(tl_buffer *buffer, uint64_t value, size_t width);
void tl_buffer_add_decimal(tl_buffer *buffer, uint64_t value);
/* Fills in a length field that was written before its value was known. */
void tl_buffer_set_uint(tl_buffer *buffer, size_t offset, uint64_t value, size_t width);
/* Drops the first `count` bytes. A large buffer gives its memory back once it is empty. */
void tl_buffer_consume(tl_buffer *buffer, size_t count);
void tl_buffer_clear(tl_buffer *buffer);
void tl_buffer_free(tl_buffer *buffer);
