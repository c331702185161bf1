#include "protocols/inspector.h"

#include "base/limits.h"
#include "base/memory.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum { PASSWORD_BYTES = 4, MAX_TEXT_BYTES = 400 };

void tl_inspector_init(tl_inspector *inspector, const tl_protocol *protocol)
{
    *inspector = (tl_inspector){ .protocol = protocol };
    inspector->state = tl_alloc(protocol->inspection->state_size);
}

void tl_inspector_free(tl_inspector *inspector)
{
    if (inspector->state && inspector->protocol->inspection->release) {
        inspector->protocol->inspection->release(inspector->state);
    }
    free(inspector->state);
    inspector->state = NULL;
    tl_buffer_free(&inspector->copy);
    tl_arena_free(&inspector->arena);
}

size_t tl_inspector_take(tl_inspector *inspector, tl_bytes input)
{
    tl_arena_reset(&inspector->arena);
    tl_buffer_clear(&inspector->copy);
    inspector->kind = TL_FRAME_OTHER;
    inspector->name = NULL;
    inspector->sensitive = false;
    inspector->routine = false;
    inspector->fields = tl_value_add(&inspector->arena, NULL, NULL, TL_RECORD);
    size_t size = inspector->protocol->inspection->inspect(inspector->state, input, inspector);
    if (size == 0 && (inspector->stalled || input.size > TL_MAX_FRAME_BYTES)) {
        size = tl_inspect_damage(inspector, 1, "a frame was cut short");
    }
    if (inspector->copy.size == 0) {
        tl_buffer_add(&inspector->copy, tl_bytes_of(input.data, size));
    }
    return size;
}

size_t tl_inspect_damage(tl_inspector *inspector, size_t size, const char *cause)
{
    inspector->kind = TL_FRAME_DAMAGE;
    inspector->name = cause;
    tl_buffer_clear(&inspector->copy);
    return size;
}

void tl_inspect_secret(tl_inspector *inspector, uint8_t *secret, size_t size)
{
    size_t zeros = 0;
    while (zeros < size && secret[zeros] == 0) {
        zeros++;
    }
    if (size == 0 || (zeros == size && size >= PASSWORD_BYTES)) {
        return;
    }
    inspector->sensitive = true;
    if (inspector->swap) {
        inspector->swap(inspector, secret, size);
    }
}

uint32_t tl_inspect_id(tl_inspector *inspector, uint32_t id)
{
    return inspector->renumber ? inspector->renumber(inspector, id) : id;
}

const char *tl_inspect_format(tl_inspector *inspector, const char *format, ...)
{
    char text[MAX_TEXT_BYTES + 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return (const char *)tl_arena_copy(&inspector->arena, tl_bytes_of_text(text)).data;
}

const char *tl_inspect_result(tl_inspector *inspector, tl_result result)
{
    return tl_inspect_format(inspector, "%" PRId32 "%s%s: %s", result.number,
                             result.name ? " " : "", result.name ? result.name : "",
                             result.meaning ? result.meaning : "done");
}

void tl_inspect_number(tl_inspector *inspector, const char *name, int64_t number,
                       const char *meaning)
{
    if (meaning) {
        tl_inspect_text(inspector, name,
                        tl_inspect_format(inspector, "%" PRId64 " (%s)", number, meaning));
    } else {
        tl_value_add_integer(&inspector->arena, inspector->fields, name, number);
    }
}

void tl_inspect_text(tl_inspector *inspector, const char *name, const char *text)
{
    tl_value_add_text(&inspector->arena, inspector->fields, name, text);
}

void tl_inspect_bytes(tl_inspector *inspector, const char *name, tl_kind kind, tl_bytes bytes)
{
    tl_arena *arena = &inspector->arena;
    tl_value_add_bytes(arena, inspector->fields, name, kind, tl_arena_copy(arena, bytes));
}

void tl_inspect_fields(tl_inspector *inspector, const tl_value *record)
{
    tl_value *fields = inspector->fields;
    const tl_value *copy = tl_value_copy(&inspector->arena, record);
    if (copy->first) {
        *(fields->last ? &fields->last->next : &fields->first) = copy->first;
        fields->last = copy->last;
    }
}
