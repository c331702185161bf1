#include "protocols/hitag/encode.h"

#include "base/memory.h"
#include "protocols/arguments.h"
#include "protocols/hitag/commands.h"
#include "protocols/hitag/frame.h"

enum { TIMEOUT_MS = 1000 /* enough even if it replies only after a beep of 255 ms */ };

static const char STATION[] = "station";

static bool check_name(const hitag_command *command, const char *name, tl_error *error)
{
    tl_nearest nearest = { .wanted = name };
    for (size_t i = 0; i < TL_COUNT(command->request) && command->request[i].name; i++) {
        if (strcmp(command->request[i].name, name) == 0) {
            return true;
        }
        tl_nearest_offer(&nearest, command->request[i].name);
    }
    return strcmp(name, STATION) == 0 || tl_argument_unknown("field", &nearest, error);
}

static bool encode_field(const hitag_field *field, const tl_value *value, tl_buffer *data,
                         tl_error *error)
{
    if (!value) {
        return tl_argument_missing(field->name, error);
    }
    if (field->kind == TL_HEX) {
        return tl_argument_hex(value, field->name, field->size, field->size, data, error);
    }
    if (field->kind == TL_DATA) {
        return tl_argument_add_string(value, field->name, field->size, field->size, data, error);
    }
    return tl_argument_add_integer(value, field->name, field->least, field->most, field->size, data,
                                   error);
}

static bool encode_fields(const hitag_command *command, const tl_value *arguments, tl_buffer *data,
                          tl_error *error)
{
    TL_EACH_ITEM (argument, arguments) {
        if (!check_name(command, argument->name, error)) {
            return false;
        }
    }
    for (size_t i = 0; i < TL_COUNT(command->request) && command->request[i].name; i++) {
        const hitag_field *field = &command->request[i];
        if (!encode_field(field, tl_value_get(arguments, field->name), data, error)) {
            return false;
        }
    }
    return true;
}

bool hitag_encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                  tl_error *error)
{
    (void)sequence;
    const hitag_command *entry = hitag_command_at(index);
    const tl_value *given = tl_value_get(arguments, STATION);
    int64_t station = HITAG_ANY_STATION;
    tl_buffer data = { 0 };
    bool valid = encode_fields(entry, arguments, &data, error) &&
                 (!given || tl_argument_integer(given, STATION, 0, UINT8_MAX, &station, error));
    if (valid) {
        hitag_frame_write(&command->bytes, (uint8_t)station, entry->code, tl_buffer_bytes(&data));
    }
    tl_buffer_free(&data);
    command->id = entry->code;
    command->timeout_ms = TIMEOUT_MS;
    return valid;
}
