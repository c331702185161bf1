/* Neither the reader nor its ISO 15693 tags have passwords, so nothing here is secret. */
#include "protocols/ceyon/inspect.h"

#include "protocols/ceyon/commands.h"
#include "protocols/ceyon/results.h"

enum { BINARY_DATA_AT = 3 };

typedef struct {
    ceyon_request request; /* the last one */
    uint8_t data_sizes[UINT8_MAX + 1];
} history;

static bool is_for_tag(uint8_t command)
{
    return command >= CEYON_READ_TAG;
}

static void explain_head(const ceyon_frame *frame, tl_inspector *in)
{
    tl_inspect_text(in, "Framing", frame->binary ? "binary (CAP 1.3S)" : "ASCII (CAP 1.3)");
    tl_inspect_text(in, "Command", tl_inspect_format(in, "0x%02X", frame->command));
    if (is_for_tag(frame->command)) {
        tl_inspect_number(in, "Channel", (frame->command & CEYON_CHANNEL_BITS) + 1, NULL);
    }
}

static void explain_data(const ceyon_frame *frame, bool is_uid, tl_inspector *in)
{
    tl_bytes data = tl_bytes_of(frame->data, frame->data_size);
    if (!is_for_tag(frame->command) && data.size == 1) {
        tl_inspect_text(in, "Value", tl_inspect_format(in, "0x%02X", data.data[0]));
    } else if (data.size) {
        tl_inspect_bytes(in, is_uid ? "UID" : "Data", is_uid ? TL_HEX : TL_DATA, data);
    }
}

static size_t refuse(ceyon_finding finding, tl_inspector *in)
{
    if (finding == CEYON_PARTIAL) {
        return 0;
    }
    return tl_inspect_damage(in, 1, finding == CEYON_NO_FRAME ? NULL : "a damaged frame");
}

static size_t take_request(history *past, tl_bytes input, tl_inspector *in)
{
    ceyon_frame frame;
    uint8_t sums[2];
    ceyon_finding finding = ceyon_request_read(input, &frame, sums);
    if (finding != CEYON_WHOLE) {
        return refuse(finding, in);
    }
    ceyon_request request = ceyon_request_of(input);
    bool for_tag = is_for_tag(request.command);
    explain_head(&frame, in);
    tl_inspect_number(in, for_tag ? "Address" : "Register", request.address,
                      for_tag ? NULL : ceyon_register_name(request.address));
    tl_inspect_number(in, "Length", request.length, NULL);
    explain_data(&frame, false, in);
    if (sums[0] != sums[1]) {
        tl_inspect_text(in, "Checksum",
                        tl_inspect_format(in, "%02X, but should be %02X", sums[0], sums[1]));
        return tl_inspect_damage(in, frame.wire_size, "a request's checksum is wrong");
    }
    in->kind = TL_FRAME_COMMAND;
    in->name = ceyon_request_name(request) ? ceyon_request_name(request) : "an unknown command";
    past->request = request;
    past->data_sizes[request.command] = ceyon_data_size(request);
    return frame.wire_size;
}

/* Binary data has no length, and may hold ETX. Without its request, it is taken to end at the first
 * ETX that ends the input or is followed by the start of a frame. */
static ceyon_finding read_by_guess(tl_bytes input, ceyon_frame *frame)
{
    static const char starts[] = { CEYON_STX, CEYON_ENQ, CEYON_ACK, CEYON_NAK };
    uint8_t sizes[UINT8_MAX + 1] = { 0 };
    for (size_t size = 1; size <= CEYON_MAX_TRANSFER_BYTES; size++) {
        tl_bytes rest = tl_bytes_after(input, BINARY_DATA_AT + size);
        if (rest.size == 0) {
            return CEYON_PARTIAL;
        }
        if (rest.data[0] == CEYON_ETX &&
            (rest.size == 1 || memchr(starts, rest.data[1], sizeof starts))) {
            sizes[frame->command] = (uint8_t)size;
            return ceyon_frame_read(input, sizes, frame);
        }
    }
    return CEYON_DAMAGED;
}

static size_t take_response(const history *past, tl_bytes input, tl_inspector *in)
{
    ceyon_frame frame;
    ceyon_finding finding = ceyon_frame_read(input, past->data_sizes, &frame);
    finding = finding == CEYON_UNMEASURED ? read_by_guess(input, &frame) : finding;
    if (finding != CEYON_WHOLE) {
        return refuse(finding, in);
    }
    ceyon_request request = past->request.command == frame.command
                                ? past->request
                                : (ceyon_request){ .command = frame.command };
    bool streamed = (frame.command & ~CEYON_CHANNEL_BITS) == CEYON_CONTINUOUS;
    const char *name = streamed ? "continuous mode" : ceyon_request_name(request);
    in->kind = streamed ? TL_FRAME_OTHER : TL_FRAME_REPLY;
    in->name = name ? name : "to an unknown command";
    explain_head(&frame, in);
    if (frame.start == CEYON_NAK) {
        tl_inspect_text(in, "NAK", tl_inspect_result(in, ceyon_result(frame.data[0])));
    } else if (frame.start == CEYON_ACK) {
        tl_inspect_text(in, "ACK", "done");
    } else {
        explain_data(&frame, ceyon_asks_for_uid(request), in);
    }
    return frame.wire_size;
}

static size_t inspect(void *state, tl_bytes input, tl_inspector *in)
{
    return input.data[0] == CEYON_ENQ ? take_request(state, input, in)
                                      : take_response(state, input, in);
}

const tl_inspection ceyon_inspection = { .state_size = sizeof(history), .inspect = inspect };
