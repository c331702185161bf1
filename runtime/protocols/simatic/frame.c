#include "protocols/simatic/frame.h"

#include "base/limits.h"
#include "protocols/simatic/xml.h"

#define START_TAG "<frame"
#define END_TAG "</frame"
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"
#define DECLARATION "<?xml"
#define DOCTYPE "<!DOCTYPE"

/* A declaration or comment between frames that is longer than this is garbage. */
enum { MAX_FILLER_BYTES = 1024 };

typedef enum { NO, UNDECIDED, YES } match_result;
typedef enum { GOING_ON, NEEDS_MORE, FRAME_ENDED, FRAME_RESTARTED } scan_result;

static inline match_result starts_with(tl_bytes input, const char *prefix)
{
    if (input.size >= strlen(prefix)) {
        return simatic_starts_with(input, prefix) ? YES : NO;
    }
    return memcmp(input.data, prefix, input.size) == 0 ? UNDECIDED : NO;
}

/* Tells <frame> from <frameRate>. */
static inline match_result starts_with_tag(tl_bytes input, const char *tag)
{
    size_t size = strlen(tag);
    match_result found = starts_with(input, tag);
    if (found != YES || input.size == size) {
        return found == NO ? NO : UNDECIDED;
    }
    return input.data[size] == '>' || simatic_is_space(input.data[size]) ? YES : NO;
}

static scan_result enter(simatic_framer *framer, simatic_place place, size_t skipped)
{
    framer->place = place;
    framer->scanned += skipped;
    return GOING_ON;
}

/* `rest` starts with "<". */
static scan_result scan_tag(simatic_framer *framer, tl_bytes rest)
{
    match_result end = starts_with_tag(rest, END_TAG);
    match_result start = starts_with_tag(rest, START_TAG);
    match_result cdata = starts_with(rest, SIMATIC_CDATA_OPENING);
    match_result comment = starts_with(rest, SIMATIC_COMMENT_OPENING);
    if (end == YES) {
        return enter(framer, SIMATIC_IN_END_TAG, strlen(END_TAG));
    }
    if (start == YES) {
        return FRAME_RESTARTED;
    }
    if (cdata == YES) {
        return enter(framer, SIMATIC_IN_CDATA, strlen(SIMATIC_CDATA_OPENING));
    }
    if (comment == YES) {
        return enter(framer, SIMATIC_IN_COMMENT, strlen(SIMATIC_COMMENT_OPENING));
    }
    bool ordinary = end == NO && start == NO && cdata == NO && comment == NO;
    return ordinary ? enter(framer, SIMATIC_IN_FRAME, 1) : NEEDS_MORE;
}

/* Most tags show by their first letter that they are none of those that scan_tag looks for. */
static bool is_plain_tag(tl_bytes rest)
{
    return rest.size > 2 && rest.data[1] != '!' && rest.data[rest.data[1] == '/' ? 2 : 1] != 'f';
}

static scan_result scan_markup(simatic_framer *framer, tl_bytes rest)
{
    size_t at = simatic_find(rest, "<");
    while (is_plain_tag(tl_bytes_after(rest, at))) {
        at += 1 + simatic_find(tl_bytes_after(rest, at + 1), "<");
    }
    framer->scanned += at;
    return at < rest.size ? scan_tag(framer, tl_bytes_after(rest, at)) : NEEDS_MORE;
}

static scan_result scan_section(simatic_framer *framer, tl_bytes rest, const char *closing)
{
    size_t at = simatic_find(rest, closing);
    if (at < rest.size) {
        return enter(framer, SIMATIC_IN_FRAME, at + strlen(closing));
    }
    size_t undecided = strlen(closing) - 1;
    framer->scanned += rest.size > undecided ? rest.size - undecided : 0;
    return NEEDS_MORE;
}

static scan_result scan_end_tag(simatic_framer *framer, uint8_t byte)
{
    if (simatic_is_space(byte)) {
        return enter(framer, SIMATIC_IN_END_TAG, 1);
    }
    if (byte != '>') {
        return enter(framer, SIMATIC_IN_FRAME, 0);
    }
    framer->scanned++;
    return FRAME_ENDED;
}

static scan_result scan_frame(simatic_framer *framer, tl_bytes input)
{
    scan_result result = GOING_ON;
    while (result == GOING_ON && framer->scanned < input.size) {
        tl_bytes rest = tl_bytes_after(input, framer->scanned);
        if (framer->place == SIMATIC_IN_FRAME) {
            result = scan_markup(framer, rest);
        } else if (framer->place == SIMATIC_IN_CDATA) {
            result = scan_section(framer, rest, SIMATIC_CDATA_CLOSING);
        } else if (framer->place == SIMATIC_IN_COMMENT) {
            result = scan_section(framer, rest, SIMATIC_COMMENT_CLOSING);
        } else {
            result = scan_end_tag(framer, rest.data[0]);
        }
    }
    return result == GOING_ON ? NEEDS_MORE : result;
}

static tl_bytes at_most(tl_bytes bytes, size_t size)
{
    return tl_bytes_of(bytes.data, bytes.size < size ? bytes.size : size);
}

static simatic_cut cut_frame(simatic_framer *framer, tl_bytes input, bool stalled)
{
    scan_result result = scan_frame(framer, at_most(input, TL_MAX_FRAME_BYTES));
    bool reported = framer->oversized;
    const char *cut_short = reported ? NULL : "a frame was cut short";
    size_t size = framer->scanned;
    if (result != NEEDS_MORE) {
        *framer = (simatic_framer){ 0 };
        if (size == 0) { /* the last of an oversized frame was taken earlier */
            return simatic_framer_cut(framer, input, stalled);
        }
        return result == FRAME_ENDED ? (simatic_cut){ size, .is_frame = !reported }
                                     : (simatic_cut){ size, .problem = cut_short };
    }
    if (input.size >= TL_MAX_FRAME_BYTES || (reported && !stalled)) {
        framer->oversized = true;
        framer->scanned = 0;
        return (simatic_cut){ size, .problem = reported ? NULL : "a frame has more than 32 MiB" };
    }
    if (stalled) {
        /* Any <frame> in these bytes is within CDATA or a comment: quoted, and not a message. */
        *framer = (simatic_framer){ .place = SIMATIC_IN_GARBAGE };
        return (simatic_cut){ input.size, .problem = cut_short };
    }
    return (simatic_cut){ 0 };
}

static match_result measure_enclosed(tl_bytes input, const char *opening, const char *closing,
                                     size_t *size)
{
    tl_bytes inside = tl_bytes_after(at_most(input, MAX_FILLER_BYTES), strlen(opening));
    size_t at = simatic_find(inside, closing);
    if (at == inside.size) {
        return input.size < MAX_FILLER_BYTES ? UNDECIDED : NO;
    }
    *size = strlen(opening) + at + strlen(closing);
    return YES;
}

/* Whether `input` starts with something that may lie between frames, and its size if so. */
static match_result measure_filler(tl_bytes input, size_t *size)
{
    while (*size < input.size && (!input.data[*size] || simatic_is_space(input.data[*size]))) {
        ++*size;
    }
    if (*size) {
        return YES;
    }
    if (starts_with(input, DECLARATION) != NO) {
        /* Looking for ">" alone keeps a broken declaration from hiding the frame after it. */
        match_result closed = measure_enclosed(input, DECLARATION, ">", size);
        return closed == YES && input.data[*size - 2] != '?' ? NO : closed;
    }
    if (starts_with(input, SIMATIC_COMMENT_OPENING) != NO) {
        return measure_enclosed(input, SIMATIC_COMMENT_OPENING, SIMATIC_COMMENT_CLOSING, size);
    }
    *size = strlen(BYTE_ORDER_MARK);
    return starts_with(input, BYTE_ORDER_MARK);
}

static simatic_cut cut_garbage(simatic_framer *framer, tl_bytes input, const char *problem)
{
    framer->place = SIMATIC_IN_GARBAGE;
    return (simatic_cut){ 1 + simatic_find(tl_bytes_after(input, 1), "<"), .problem = problem };
}

static simatic_cut cut_between_frames(simatic_framer *framer, tl_bytes input, bool stalled)
{
    size_t size = 0;
    match_result filler = measure_filler(input, &size);
    match_result doctype = starts_with(input, DOCTYPE);
    if (filler == YES) {
        return (simatic_cut){ .size = size, .is_filler = true };
    }
    if (!stalled && (filler == UNDECIDED || doctype == UNDECIDED)) {
        return (simatic_cut){ 0 };
    }
    return cut_garbage(framer, input,
                       doctype == YES ? "a DOCTYPE is not allowed" : "bytes outside a frame");
}

simatic_cut simatic_framer_cut(simatic_framer *framer, tl_bytes input, bool stalled)
{
    if (framer->place != SIMATIC_BETWEEN_FRAMES && framer->place != SIMATIC_IN_GARBAGE) {
        return cut_frame(framer, input, stalled);
    }
    match_result start = starts_with_tag(input, START_TAG);
    if (start == YES) {
        enter(framer, SIMATIC_IN_FRAME, strlen(START_TAG));
        return cut_frame(framer, input, stalled);
    }
    if (start == UNDECIDED && !stalled) {
        return (simatic_cut){ 0 };
    }
    return framer->place == SIMATIC_IN_GARBAGE ? cut_garbage(framer, input, NULL)
                                               : cut_between_frames(framer, input, stalled);
}
