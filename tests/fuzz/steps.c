#include "steps.h"

#include "base/limits.h"

static const uint8_t mark[] = { 0xF5, 0x1C, 0xE7 };

/* An item is its kind, its name up to a NUL, and its value. This ends a table's items. */
enum { END = TL_LIST + 1 };

void step_begin(tl_buffer *steps, step_kind kind)
{
    tl_buffer_add(steps, tl_bytes_of(mark, sizeof mark));
    tl_buffer_add_uint(steps, kind, 1);
}

void step_add_record(tl_buffer *steps, const tl_value *record)
{
    TL_EACH_ITEM (item, record) {
        tl_buffer_add_uint(steps, item->kind, 1);
        tl_buffer_add_text(steps, item->name ? item->name : "");
        tl_buffer_add_uint(steps, 0, 1);
        if (item->kind == TL_BOOLEAN) {
            tl_buffer_add_uint(steps, item->boolean, 1);
        } else if (item->kind == TL_INTEGER || item->kind == TL_NUMBER) {
            tl_buffer_add_uint(steps, (uint64_t)item->integer, 8); /* or a number's bits */
        } else if (item->kind == TL_RECORD || item->kind == TL_LIST) {
            step_add_record(steps, item);
        } else {
            tl_buffer_add_uint(steps, item->bytes.size, 2);
            tl_buffer_add(steps, item->bytes);
        }
    }
    tl_buffer_add_uint(steps, END, 1);
}

static tl_bytes take_until(tl_cursor *cursor, tl_bytes end)
{
    tl_bytes rest = cursor->rest;
    const uint8_t *found = memmem(rest.data, rest.size, end.data, end.size);
    size_t size = found ? (size_t)(found - rest.data) : rest.size;
    cursor->rest = tl_bytes_after(rest, size + end.size);
    return tl_bytes_of(rest.data, size);
}

bool step_take(tl_cursor *steps, step *taken)
{
    if (steps->rest.size == 0) {
        return false;
    }
    tl_cursor content = tl_cursor_over(take_until(steps, tl_bytes_of(mark, sizeof mark)));
    taken->kind = (step_kind)(tl_cursor_u8(&content) % STEP_KINDS);
    taken->body = content.rest;
    return true;
}

static void take_items(tl_cursor *body, tl_arena *arena, tl_value *table, int depth)
{
    while (body->rest.size && depth < TL_MAX_VALUE_DEPTH) {
        unsigned kind = tl_cursor_u8(body) % (END + 1);
        if (kind == END) {
            break;
        }
        tl_bytes key = tl_arena_copy(arena, take_until(body, tl_bytes_of("", 1)));
        const char *name = table->kind == TL_RECORD ? (const char *)key.data : NULL;
        tl_value *parent = name && tl_value_get(table, name) ? NULL : table;
        tl_value *item = tl_value_add(arena, parent, name, (tl_kind)kind);
        if (kind == TL_BOOLEAN) {
            item->boolean = tl_cursor_u8(body) & 1;
        } else if (kind == TL_INTEGER || kind == TL_NUMBER) {
            item->integer = (int64_t)tl_cursor_uint(body, 8);
        } else if (kind == TL_RECORD || kind == TL_LIST) {
            take_items(body, arena, item, depth + 1);
            item->kind = item->first ? item->kind : TL_RECORD;
        } else {
            item->kind = TL_TEXT;
            item->bytes = tl_arena_copy(arena, tl_cursor_bytes(body, tl_cursor_u16(body)));
        }
    }
}

tl_value *step_take_record(tl_cursor *body, tl_arena *arena)
{
    tl_value *record = tl_value_add(arena, NULL, NULL, TL_RECORD);
    take_items(body, arena, record, 0);
    return record;
}
