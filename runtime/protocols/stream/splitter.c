#include "protocols/stream/splitter.h"

#include <stdio.h>

#define UNKNOWN_REST UINT64_MAX

static const char cut_short[] = "a message was cut short";
static const char wrong_checksum[] = "a message's checksum is wrong";
static const char lost_keys[] = "keys were lost, or one has no character in this layout";
static const stream_piece needs_more = { 0 };

typedef enum { ABSENT, UNDECIDED, PRESENT } match;

static match mark_at(const stream_mark *mark, tl_bytes input, size_t position)
{
    tl_bytes rest = tl_bytes_after(input, position);
    size_t common = rest.size < mark->size ? rest.size : mark->size;
    if (mark->size == 0 || memcmp(rest.data, mark->data, common) != 0) {
        return ABSENT;
    }
    return common == mark->size ? PRESENT : UNDECIDED;
}

static bool is_line_end(uint8_t byte)
{
    return byte == '\r' || byte == '\n';
}

static uint32_t number_at(tl_bytes input, size_t position, size_t size, bool is_little)
{
    uint32_t number = 0;
    for (size_t i = 0; i < size; i++) {
        number = number << 8 | input.data[position + (is_little ? size - 1 - i : i)];
    }
    return number;
}

static size_t limit_of(const stream_framing *framing)
{
    return framing->limit ? framing->limit : STREAM_DEFAULT_LIMIT_BYTES;
}

static const char *too_long(stream_splitter *self)
{
    snprintf(self->too_long, sizeof self->too_long, "a message is over the limit of %zu bytes",
             limit_of(&self->framing));
    return self->too_long;
}

static bool checksum_fits(const stream_framing *framing, tl_bytes frame, size_t position)
{
    size_t size = tl_checksum_size(&framing->checksum);
    tl_bytes covered = tl_bytes_after(tl_bytes_of(frame.data, position), framing->checksum_from);
    return size == 0 || number_at(frame, position, size, framing->checksum_is_little) ==
                            tl_checksum_of(&framing->checksum, covered);
}

static stream_piece filler(size_t size)
{
    return (stream_piece){ .size = size, .kind = STREAM_FILLER };
}

static stream_piece damage(size_t size, const char *fault)
{
    return (stream_piece){ .size = size, .kind = STREAM_DAMAGE, .fault = fault };
}

/* For bytes that may be the rest of earlier damage. */
static stream_piece garbage(const stream_splitter *self, size_t size, const char *fault)
{
    return damage(size, self->in_damage ? NULL : fault);
}

static stream_piece message(const stream_splitter *self, tl_bytes frame, tl_bytes data)
{
    if (self->framing.is_typed && memchr(frame.data, TL_LOST_KEYS, frame.size)) {
        return damage(frame.size, lost_keys);
    }
    return (stream_piece){ .size = frame.size, .kind = STREAM_MESSAGE, .data = data };
}

/* Messages with a mark at their end */

static match end_at(const stream_framing *framing, tl_bytes input, size_t position)
{
    if (framing->ending == STREAM_STOP) {
        return mark_at(&framing->stop, input, position);
    }
    return position == input.size              ? UNDECIDED
           : is_line_end(input.data[position]) ? PRESENT
                                               : ABSENT;
}

static size_t after_end(const stream_framing *framing, size_t end)
{
    return end + (framing->ending == STREAM_STOP ? framing->stop.size : 1);
}

static size_t tail_size(const stream_framing *framing)
{
    return tl_checksum_size(&framing->checksum) + framing->trailer;
}

/* The whole of it is in `input`, and its mark is at `end`. */
static stream_piece take_delimited(stream_splitter *self, tl_bytes input, size_t end)
{
    const stream_framing *framing = &self->framing;
    size_t tail_at = after_end(framing, end);
    tl_bytes frame = tl_bytes_of(input.data, tail_at + tail_size(framing));
    if (self->skipping) {
        self->skipping = 0;
        return damage(frame.size, NULL);
    }
    tl_bytes data = tl_bytes_after(tl_bytes_of(input.data, end), framing->start.size);
    if (data.size == 0 && framing->ending == STREAM_LINES) {
        return filler(tail_at);
    }
    /* Where one mark both starts and ends messages, the first of two in a row was an end. */
    if (data.size == 0 && mark_at(&framing->start, input, end) == PRESENT) {
        return filler(end);
    }
    if (!checksum_fits(framing, frame, tail_at)) {
        /* If the checksum was lost, the next message has begun in its place. */
        return damage(framing->start.size ? tail_at : frame.size, wrong_checksum);
    }
    stream_piece piece = message(self, frame, data);
    piece.trailer = tl_bytes_after(frame, frame.size - framing->trailer);
    return piece;
}

static stream_piece split_delimited(stream_splitter *self, tl_bytes input)
{
    const stream_framing *framing = &self->framing;
    size_t first = self->skipping ? 0 : framing->start.size;
    for (size_t at = self->scanned > first ? self->scanned : first;; at++) {
        if (!self->skipping && at - first > limit_of(framing)) {
            self->skipping = UNKNOWN_REST;
            return damage(at, too_long(self));
        }
        match end = end_at(framing, input, at);
        if (end == PRESENT && after_end(framing, at) + tail_size(framing) <= input.size) {
            return take_delimited(self, input, at);
        }
        match start = end == ABSENT ? mark_at(&framing->start, input, at) : UNDECIDED;
        if (start == UNDECIDED) {
            self->scanned = at;
            return self->skipping ? damage(at, NULL) : needs_more;
        }
        if (start == PRESENT) {
            const char *fault = self->skipping ? NULL : cut_short;
            self->skipping = 0;
            return damage(at, fault);
        }
    }
}

/* Messages whose size is known at their start */

/* If a message can be told from garbage, the search goes on at the next byte. If not, the `size`
 * bytes that it claims are skipped, so that no part of it is taken for a message. */
static stream_piece refuse_counted(stream_splitter *self, uint64_t size, const char *fault)
{
    const stream_framing *framing = &self->framing;
    if (!framing->start.size && !framing->stop.size && !framing->checksum.method) {
        self->skipping = size - 1;
    }
    return garbage(self, 1, fault);
}

static stream_piece take_counted(stream_splitter *self, tl_bytes frame)
{
    const stream_framing *framing = &self->framing;
    size_t stop_at = frame.size - framing->stop.size;
    if (framing->stop.size && mark_at(&framing->stop, frame, stop_at) != PRESENT) {
        return garbage(self, 1, "a message does not end where it should");
    }
    if (!checksum_fits(framing, frame, stop_at - tl_checksum_size(&framing->checksum))) {
        return garbage(self, 1, wrong_checksum);
    }
    stream_piece piece = message(self, frame, frame);
    return piece.fault ? refuse_counted(self, UNKNOWN_REST, piece.fault) : piece;
}

static stream_piece split_counted(stream_splitter *self, tl_bytes input, bool stalled)
{
    const stream_framing *framing = &self->framing;
    size_t header = framing->start.size;
    int64_t size = (int64_t)framing->size;
    if (framing->ending == STREAM_LENGTH) {
        header = framing->length_at + framing->length_size;
        if (input.size < header) {
            return stalled ? refuse_counted(self, input.size, cut_short) : needs_more;
        }
        size =
            (int64_t)header + framing->length_adjust +
            number_at(input, framing->length_at, framing->length_size, framing->length_is_little);
    }
    if (size < (int64_t)(header + tl_checksum_size(&framing->checksum) + framing->stop.size)) {
        return garbage(self, 1, "a message's length is impossible");
    }
    if (size > (int64_t)limit_of(framing)) {
        return refuse_counted(self, (uint64_t)size, too_long(self));
    }
    if ((size_t)size > input.size) {
        return stalled ? refuse_counted(self, input.size, cut_short) : needs_more;
    }
    return take_counted(self, tl_bytes_of(input.data, (size_t)size));
}

/* A pause ends the skipping. One byte is left waiting, since only then is a pause noticed. */
static stream_piece skip(stream_splitter *self, tl_bytes input, bool stalled)
{
    if (self->skipping <= input.size || (stalled && input.size == 1)) {
        size_t size = self->skipping < input.size ? (size_t)self->skipping : input.size;
        self->skipping = 0;
        return damage(size, NULL);
    }
    self->skipping -= input.size - 1;
    return damage(input.size - 1, NULL);
}

static stream_piece split_at_pause(stream_splitter *self, tl_bytes input, bool stalled)
{
    if (input.size > limit_of(&self->framing)) {
        self->skipping = UNKNOWN_REST;
        return damage(input.size - 1, too_long(self));
    }
    return stalled ? message(self, input, input) : needs_more;
}

static stream_piece split(stream_splitter *self, tl_bytes input, bool stalled)
{
    const stream_framing *framing = &self->framing;
    bool is_delimited = framing->ending == STREAM_LINES || framing->ending == STREAM_STOP;
    if (self->skipping) {
        return is_delimited ? split_delimited(self, input) : skip(self, input, stalled);
    }
    match start = framing->start.size ? mark_at(&framing->start, input, 0) : PRESENT;
    if (start == ABSENT) {
        return is_line_end(input.data[0]) ? filler(1)
                                          : garbage(self, 1, "bytes that belong to no message");
    }
    if (start == UNDECIDED) {
        return needs_more;
    }
    if (is_delimited) {
        return split_delimited(self, input);
    }
    return framing->ending == STREAM_PAUSE ? split_at_pause(self, input, stalled)
                                           : split_counted(self, input, stalled);
}

stream_piece stream_split(stream_splitter *splitter, tl_bytes input, bool stalled)
{
    bool was_skipping = splitter->skipping;
    stream_piece piece = split(splitter, input, stalled);
    if (piece.size == 0 && was_skipping && !splitter->skipping) {
        piece = split(splitter, input, stalled); /* the next message starts right here */
    }
    if (piece.size == 0 && stalled) {
        piece = damage(input.size, splitter->skipping ? NULL : cut_short);
    }
    if (piece.size) {
        splitter->scanned = 0;
    }
    if (piece.kind == STREAM_MESSAGE || piece.fault) {
        splitter->in_damage = piece.fault != NULL;
    }
    return piece;
}
