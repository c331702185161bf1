#include "protocols/hitag/inspect.h"

#include "base/memory.h"
#include "protocols/hitag/commands.h"
#include "protocols/hitag/frame.h"
#include "protocols/hitag/results.h"

typedef struct {
    const hitag_command *command; /* the last one */
    bool reaches_keys;
} history;

/* The pages or blocks where a chip keeps its keys and passwords. */
static const struct {
    const char *command;
    uint8_t first, last;
} key_areas[] = {
    { "HitagS_ReadPage", 2, 3 },   { "HitagS_WritePage", 2, 3 }, { "Hitag1_ReadPage", 2, 15 },
    { "Hitag1_WritePage", 2, 15 }, { "Hitag1_ReadBlock", 0, 3 }, { "Hitag1_WriteBlock", 0, 3 },
};

static bool reaches_keys(const hitag_command *command, tl_bytes data)
{
    for (size_t i = 0; data.size && i < TL_COUNT(key_areas); i++) {
        if (strcmp(key_areas[i].command, command->name) == 0) {
            return data.data[0] >= key_areas[i].first && data.data[0] <= key_areas[i].last;
        }
    }
    return false;
}

/* Each of these two returns how many bytes at the end of DATA are secret. */
static size_t take_command(history *past, const hitag_frame *frame, tl_inspector *in)
{
    const hitag_command *command = hitag_command_of(frame->status);
    tl_cursor data = tl_cursor_over(frame->data);
    in->kind = TL_FRAME_COMMAND;
    in->name = command->name;
    in->sensitive = reaches_keys(command, frame->data);
    tl_inspect_text(in, "CMD", tl_inspect_format(in, "0x%02X", command->code));
    for (size_t i = 0; i < TL_COUNT(command->request) && command->request[i].name; i++) {
        const hitag_field *field = &command->request[i];
        if (data.rest.size < field->size) {
            tl_inspect_text(in, field->name, "missing, or too short");
        } else if (field->kind == TL_INTEGER) {
            tl_inspect_number(in, field->name, tl_cursor_u8(&data), NULL);
        } else {
            tl_inspect_bytes(in, field->name, field->kind, tl_cursor_bytes(&data, field->size));
        }
    }
    if (data.rest.size) {
        tl_inspect_bytes(in, "left over", TL_DATA, data.rest);
    }
    if (!in->received) {
        *past = (history){ command, in->sensitive };
    }
    return in->sensitive ? frame->data.size - 1 : 0;
}

static size_t take_reply(const history *past, const hitag_frame *frame, tl_inspector *in)
{
    const hitag_command *command = past->command;
    bool fits = command && hitag_reply_fits(command, frame->status, frame->data.size);
    tl_result result = hitag_result(fits ? command : hitag_command_at(0), frame->status);
    in->kind = TL_FRAME_REPLY;
    in->name = fits ? command->name : "to an unknown command";
    tl_inspect_text(in, "STATUS", tl_inspect_result(in, result));
    if (fits && frame->status == HITAG_OK && command->reply.name) {
        tl_inspect_bytes(in, command->reply.name, command->reply.kind, frame->data);
    } else if (frame->data.size) {
        tl_inspect_bytes(in, "DATA", TL_DATA, frame->data);
    }
    bool is_harmless = fits && frame->status == HITAG_OK && !past->reaches_keys;
    return is_harmless ? 0 : frame->data.size;
}

static size_t inspect(void *state, tl_bytes input, tl_inspector *in)
{
    hitag_frame frame = hitag_frame_read(input);
    if (frame.damaged_size) {
        size_t at = frame.damaged_size - HITAG_TRAILER_BYTES;
        tl_inspect_text(in, "BCC",
                        tl_inspect_format(in, "%02X, but should be %02X", input.data[at],
                                          hitag_block_check(input.data, at)));
        return tl_inspect_damage(in, frame.damaged_size, frame.fault);
    }
    if (frame.size == 0) {
        const char *cause = input.data[0] == HITAG_STX ? frame.fault : NULL;
        return frame.fault ? tl_inspect_damage(in, 1, cause) : 0;
    }
    tl_inspect_number(in, "STATION ID", frame.station, NULL);
    size_t secret_size = hitag_command_of(frame.status) ? take_command(state, &frame, in)
                                                        : take_reply(state, &frame, in);
    size_t check_at = frame.size - HITAG_TRAILER_BYTES;
    tl_buffer_add(&in->copy, tl_bytes_of(input.data, frame.size));
    tl_inspect_secret(in, in->copy.data + check_at - secret_size, secret_size);
    in->copy.data[check_at] = hitag_block_check(in->copy.data, check_at);
    return frame.size;
}

const tl_inspection hitag_inspection = { .state_size = sizeof(history), .inspect = inspect };
