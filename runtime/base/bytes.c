#include "base/bytes.h"

#include "base/memory.h"

#include <assert.h>
#include <stdlib.h>

enum { SMALLEST_CAPACITY = 128, KEPT_CAPACITY = 128 << 10 };

static uint64_t mix(uint64_t hash, uint64_t word)
{
    hash = (hash ^ word) * 0x9E3779B97F4A7C15U;
    return hash ^ hash >> 32;
}

uint64_t tl_bytes_hash(tl_bytes bytes, uint64_t seed)
{
    uint64_t hash = mix(seed, bytes.size);
    uint64_t word = 0;
    for (; bytes.size >= sizeof word; bytes = tl_bytes_after(bytes, sizeof word)) {
        memcpy(&word, bytes.data, sizeof word);
        hash = mix(hash, word);
    }
    tl_cursor tail = tl_cursor_over(bytes);
    return mix(mix(hash, tl_cursor_uint(&tail, bytes.size)), 0);
}

uint8_t *tl_buffer_extend(tl_buffer *buffer, size_t count)
{
    size_t needed = buffer->size + count;
    if (needed > buffer->capacity || !buffer->data) {
        size_t capacity = buffer->capacity ? buffer->capacity * 2 : SMALLEST_CAPACITY;
        buffer->capacity = capacity > needed ? capacity : needed;
        buffer->data = tl_realloc(buffer->data, buffer->capacity);
    }
    buffer->size = needed;
    return buffer->data + needed - count;
}

void tl_buffer_add(tl_buffer *buffer, tl_bytes bytes)
{
    tl_bytes_copy(tl_buffer_extend(buffer, bytes.size), bytes);
}

void tl_buffer_add_text(tl_buffer *buffer, const char *text)
{
    tl_buffer_add(buffer, tl_bytes_of_text(text));
}

void tl_buffer_add_uint(tl_buffer *buffer, uint64_t value, size_t width)
{
    tl_buffer_extend(buffer, width);
    tl_buffer_set_uint(buffer, buffer->size - width, value, width);
}

void tl_buffer_add_decimal(tl_buffer *buffer, uint64_t value)
{
    char digits[20];
    size_t start = sizeof digits;
    do {
        digits[--start] = (char)('0' + value % 10);
        value /= 10;
    } while (value);
    tl_buffer_add(buffer, tl_bytes_of(digits + start, sizeof digits - start));
}

void tl_buffer_set_uint(tl_buffer *buffer, size_t offset, uint64_t value, size_t width)
{
    assert(offset + width <= buffer->size);
    for (size_t i = width; i > 0; i--, value >>= 8) {
        buffer->data[offset + i - 1] = (uint8_t)value;
    }
}

void tl_buffer_consume(tl_buffer *buffer, size_t count)
{
    if (count >= buffer->size) {
        tl_buffer_clear(buffer);
    } else if (count) {
        buffer->size -= count;
        memmove(buffer->data, buffer->data + count, buffer->size);
    }
}

void tl_buffer_clear(tl_buffer *buffer)
{
    buffer->size = 0;
    if (buffer->capacity > KEPT_CAPACITY) {
        tl_buffer_free(buffer);
    }
}

void tl_buffer_free(tl_buffer *buffer)
{
    free(buffer->data);
    *buffer = (tl_buffer){ 0 };
}
