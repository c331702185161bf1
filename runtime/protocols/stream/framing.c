#include "protocols/stream/framing.h"

enum { MAX_LENGTH_BYTES = 4, MAX_OFFSET_BYTES = 255, MAX_PAUSE_US = 60000000 };

static stream_mark mark_in(const tl_value *record, const char *name)
{
    stream_mark mark = { 0 };
    tl_bytes bytes = tl_value_text_in(record, name);
    if (bytes.size <= sizeof mark.data) {
        mark.size = tl_bytes_copy(mark.data, bytes).size;
    }
    return mark;
}

static size_t size_in(const tl_value *record, const char *name, int64_t most)
{
    return (size_t)tl_value_integer_in(record, name, 0, most, 0);
}

static bool is_little(const tl_value *record, const char *name)
{
    return tl_bytes_equal(tl_value_text_in(record, name), tl_bytes_of_text("little"));
}

static stream_ending ending_of(const stream_framing *framing)
{
    if (framing->length_size) {
        return STREAM_LENGTH;
    }
    if (framing->size) {
        return STREAM_SIZE;
    }
    if (framing->stop.size) {
        return STREAM_STOP;
    }
    return framing->pause_us ? STREAM_PAUSE : STREAM_LINES;
}

stream_framing stream_framing_from(const tl_value *record)
{
    stream_framing framing = {
        .start = mark_in(record, "start"),
        .stop = mark_in(record, "stop"),
        .limit = size_in(record, "limit", STREAM_MAX_MESSAGE_BYTES),
        .size = size_in(record, "size", STREAM_MAX_MESSAGE_BYTES),
        .length_at = size_in(record, "length_at", MAX_OFFSET_BYTES),
        .length_size = size_in(record, "length_size", MAX_LENGTH_BYTES),
        .length_adjust = tl_value_integer_in(record, "length_adjust", INT16_MIN, INT16_MAX, 0),
        .length_is_little = is_little(record, "length_order"),
        .checksum = tl_checksum_from(tl_value_get(record, "checksum")),
        .checksum_from = size_in(record, "checksum_from", MAX_OFFSET_BYTES),
        .checksum_is_little = is_little(record, "checksum_order"),
        .trailer = size_in(record, "trailer", STREAM_MAX_MARK_BYTES),
        .pause_us = size_in(record, "pause_us", MAX_PAUSE_US),
        .is_typed = tl_value_is_true(record, "typed"),
    };
    framing.ending = ending_of(&framing);
    return framing;
}
