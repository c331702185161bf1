#include "protocols/simatic/inspect.h"

#include "base/memory.h"
#include "base/text.h"
#include "protocols/simatic/commands.h"
#include "protocols/simatic/frame.h"
#include "protocols/simatic/parser.h"
#include "protocols/simatic/results.h"
#include "protocols/simatic/tag.h"
#include "protocols/simatic/xml.h"

#include <ctype.h>
#include <strings.h>

enum { MAX_ID_DIGITS = 10 };

typedef struct {
    simatic_framer framer;  /* for what is received: a command always comes whole */
    simatic_parser *parser; /* held from the first frame on */
    bool has_harmless_read;
    uint32_t harmless_id; /* of the last read, if it stays clear of the reserved bank */
} history;

/* A walk over a frame's text, which leaves all but the secrets and the id exactly as they are. */
typedef struct {
    tl_inspector *in;
    history *past;
    enum { UNSOLICITED, COMMAND, REPLY } message;
    bool has_id, is_quoted;
    uint32_t id;
    bool by_address; /* readTagMemory or writeTagMemory: a named field may be in any bank */
    bool reads, names_reserved_bank;
    enum { NO_BANK, RESERVED_BANK, OTHER_BANK } bank; /* of this tagField */
} walk;

static bool is(tl_bytes name, const char *text)
{
    return tl_bytes_equal(name, tl_bytes_of_text(text));
}

static tl_bytes first(tl_bytes bytes, size_t size)
{
    return tl_bytes_of(bytes.data, size);
}

static size_t count_while(tl_bytes text, int (*test)(int))
{
    size_t size = 0;
    while (size < text.size && test(text.data[size])) {
        size++;
    }
    return size;
}

/* One piece of markup: a tag, or CDATA, a comment or an instruction, which only quote. */
typedef struct {
    size_t size;
    size_t opening, closing; /* the sizes of the marks around what is quoted; 0 for a tag */
} markup;

/* `text` starts with "<". */
static markup markup_at(tl_bytes text)
{
    static const char *const marks[][2] = { { SIMATIC_CDATA_OPENING, SIMATIC_CDATA_CLOSING },
                                            { SIMATIC_COMMENT_OPENING, SIMATIC_COMMENT_CLOSING },
                                            { "<?", "?>" } };
    for (size_t i = 0; i < TL_COUNT(marks); i++) {
        if (simatic_starts_with(text, marks[i][0])) {
            size_t opening = strlen(marks[i][0]);
            size_t end = opening + simatic_find(tl_bytes_after(text, opening), marks[i][1]);
            size_t closing = end < text.size ? strlen(marks[i][1]) : 0;
            return (markup){ end + closing, opening, closing };
        }
    }
    size_t size = 1;
    for (uint8_t quote = 0; size < text.size && (quote || text.data[size] != '>'); size++) {
        uint8_t byte = text.data[size];
        if (byte == '<') {
            return (markup){ .size = size }; /* damage */
        }
        quote = byte == quote ? 0 : !quote && (byte == '"' || byte == '\'') ? byte : quote;
    }
    return (markup){ .size = size < text.size ? size + 1 : size };
}

static bool opens_element(tl_bytes tag)
{
    return tag.size > 2 && tag.data[1] != '/' && tag.data[tag.size - 2] != '/';
}

/* The size of the content that starts `rest`: up to its own element's closing tag. */
static size_t content_size(tl_bytes rest)
{
    size_t at = 0;
    size_t depth = 0;
    while ((at += simatic_find(tl_bytes_after(rest, at), "<")) < rest.size) {
        tl_bytes text = tl_bytes_after(rest, at);
        markup found = markup_at(text);
        if (simatic_starts_with(text, "</") && depth-- == 0) {
            return at;
        }
        depth += !found.opening && opens_element(first(text, found.size)) ? 1 : 0;
        at += found.size;
    }
    return rest.size;
}

/* Hex gets a stand-in of its size. Any other text is left out. */
static void hide(tl_inspector *in, tl_bytes content)
{
    uint8_t *bytes = tl_arena_alloc(&in->arena, content.size / 2 + 1);
    size_t size = 0;
    if (!tl_hex_decode(content, bytes, &size)) {
        in->sensitive = true;
        tl_buffer_add_text(&in->copy, "masked");
        return;
    }
    tl_inspect_secret(in, bytes, size);
    tl_buffer_add_hex(&in->copy, tl_bytes_of(bytes, size));
}

/* Newer firmware may have others than <password>. */
static bool names_password(tl_bytes name)
{
    static const char word[] = "password";
    for (size_t at = 0; at + strlen(word) <= name.size; at++) {
        if (strncasecmp((const char *)name.data + at, word, strlen(word)) == 0) {
            return true;
        }
    }
    return false;
}

static int is_name_character(int byte)
{
    return isalnum(byte) || byte == '_';
}

static bool is_secret(const walk *at, tl_bytes name)
{
    if (!is(name, "data")) {
        /* The manual does not say what a configuration or a log holds. */
        return names_password(name) || is(name, "rwData") || is(name, "configData") ||
               is(name, "logData") || is(name, "logEntry");
    }
    if (at->message == REPLY) {
        return !(at->has_id && at->past->has_harmless_read && at->past->harmless_id == at->id);
    }
    return at->message == COMMAND ? !at->by_address || at->bank == RESERVED_BANK
                                  : at->bank != OTHER_BANK;
}

/* Returns how much of `rest` it has copied. */
static size_t take_id(walk *at, tl_bytes rest)
{
    size_t spaces = count_while(rest, isspace);
    size_t digits = count_while(tl_bytes_after(rest, spaces), isdigit);
    if (digits == 0 || digits > MAX_ID_DIGITS) {
        return 0;
    }
    at->has_id = true;
    at->id = 0;
    for (size_t i = 0; i < digits; i++) {
        at->id = at->id * 10 + (uint32_t)(rest.data[spaces + i] - '0');
    }
    uint32_t id = tl_inspect_id(at->in, at->id);
    if (id == at->id) {
        return 0;
    }
    tl_buffer_add_decimal(&at->in->copy, id);
    return spaces + digits;
}

static void note_element(walk *at, tl_bytes name, tl_bytes rest)
{
    if (is(name, "cmd") || is(name, "reply") || is(name, "report") || is(name, "alarm")) {
        at->message = is(name, "cmd") ? COMMAND : is(name, "reply") ? REPLY : UNSOLICITED;
        at->has_id = false;
    } else if (is(name, "tagField")) {
        at->bank = NO_BANK;
    } else if (is(name, "bank")) {
        tl_bytes digit = tl_bytes_after(rest, count_while(rest, isspace));
        bool is_other = digit.size && digit.data[0] >= '1' && digit.data[0] <= '3';
        at->bank = is_other ? OTHER_BANK : RESERVED_BANK;
        at->names_reserved_bank |= !is_other;
    }
    at->by_address |= is(name, "readTagMemory") || is(name, "writeTagMemory");
    at->reads |= is(name, "readTagMemory") || is(name, "readTagField");
}

static void copy_elements(walk *at, tl_bytes xml);

/* Copies up to the end of the next tag, and that element's content if it changes. */
static size_t copy_element(walk *at, tl_bytes xml)
{
    size_t start = simatic_find(xml, "<");
    markup found = start < xml.size ? markup_at(tl_bytes_after(xml, start)) : (markup){ 0 };
    size_t size = start + found.size;
    if (found.opening && !at->is_quoted) {
        /* It may quote a secret, whose element ends with the quotation at the latest. */
        walk inner = *at;
        inner.is_quoted = true;
        tl_buffer_add(&at->in->copy, first(xml, start + found.opening));
        copy_elements(&inner,
                      tl_bytes_after(first(xml, size - found.closing), start + found.opening));
        tl_buffer_add(&at->in->copy, tl_bytes_after(first(xml, size), size - found.closing));
        return size;
    }
    size = found.opening ? start + found.opening : size;
    tl_buffer_add(&at->in->copy, first(xml, size));
    tl_bytes tag = tl_bytes_after(first(xml, size), start);
    tl_bytes name = tl_bytes_after(tag, 1);
    name.size = count_while(name, is_name_character);
    tl_bytes rest = tl_bytes_after(xml, size);
    if (name.size == 0 || !opens_element(tag)) {
        return size;
    }
    note_element(at, name, rest);
    if (is(name, "id") && at->message != UNSOLICITED && !at->has_id && !at->is_quoted) {
        return size + take_id(at, rest);
    }
    size_t hidden = is_secret(at, name) ? content_size(rest) : 0;
    hide(at->in, first(rest, hidden));
    return size + hidden;
}

static void copy_elements(walk *at, tl_bytes xml)
{
    while (xml.size) {
        xml = tl_bytes_after(xml, copy_element(at, xml));
    }
}

static void copy_frame(history *past, tl_bytes xml, tl_inspector *in)
{
    walk at = { .in = in, .past = past };
    copy_elements(&at, xml);
    if (at.message == COMMAND && at.reads && !in->received) {
        past->has_harmless_read = at.by_address && !at.names_reserved_bank;
        past->harmless_id = at.id;
        in->sensitive |= !past->has_harmless_read;
    }
}

static void explain_number(tl_inspector *in, const tl_value *number, tl_result result)
{
    tl_value *field = (tl_value *)number;
    field->kind = TL_TEXT;
    field->bytes = tl_bytes_of_text(tl_inspect_result(in, result));
}

static void explain_codes(tl_inspector *in)
{
    const tl_value *code = simatic_get(in->fields, "resultCode", TL_INTEGER);
    const tl_value *error = tl_value_get(in->fields, "error");
    const tl_value *number = simatic_get(error, "errorNumber", TL_INTEGER);
    const simatic_alarm *alarm = number ? simatic_alarm_numbered(number->integer) : NULL;
    if (code) {
        explain_number(in, code, simatic_result((int32_t)code->integer));
    }
    if (alarm) {
        explain_number(in, number,
                       (tl_result){ alarm->number, alarm->name, .meaning = alarm->meaning });
    }
}

static void explain(const tl_value *frame, tl_inspector *in)
{
    const tl_value *message = frame->kind == TL_RECORD ? frame->first : NULL;
    if (!message || message->kind != TL_RECORD || message->next) {
        in->name = "frame";
        if (message) {
            tl_inspect_fields(in, frame);
        }
        return;
    }
    tl_bytes element = tl_bytes_of_text(message->name);
    in->kind = is(element, "cmd")     ? TL_FRAME_COMMAND
               : is(element, "reply") ? TL_FRAME_REPLY
                                      : TL_FRAME_OTHER;
    in->name = tl_inspect_format(in, "%s", message->name);
    TL_EACH_ITEM (field, message) {
        const simatic_command *command = simatic_command_named(tl_bytes_of_text(field->name));
        in->name = command ? command->name : in->name;
    }
    tl_inspect_fields(in, message);
    explain_codes(in);
}

static size_t inspect(void *state, tl_bytes input, tl_inspector *in)
{
    history *past = state;
    simatic_framer fresh = { 0 };
    simatic_cut cut = simatic_framer_cut(in->received ? &past->framer : &fresh, input, in->stalled);
    tl_bytes xml = first(input, cut.size);
    if (cut.is_frame) {
        past->parser = past->parser ? past->parser : simatic_parser_hold();
        simatic_parsed parsed = simatic_parser_parse(past->parser, xml);
        cut.problem = parsed.problem;
        if (!parsed.problem) {
            explain(parsed.frame, in);
        }
        simatic_parser_finish(past->parser);
    }
    copy_frame(past, xml, in); /* of damage too, to learn whether it holds a secret */
    bool is_sound = cut.is_frame ? !cut.problem : cut.is_filler;
    return is_sound || cut.size == 0 ? cut.size : tl_inspect_damage(in, cut.size, cut.problem);
}

static void release(void *state)
{
    history *past = state;
    if (past->parser) {
        simatic_parser_release(past->parser);
    }
}

const tl_inspection simatic_inspection = { .state_size = sizeof(history),
                                           .release = release,
                                           .inspect = inspect };
