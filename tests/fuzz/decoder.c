/* Fuzzes one family's codec and inspection. The input's first byte says whether reports are wanted
 * and how the received bytes are split; its steps follow. They are played twice, whole and in
 * pieces, which must give the same transcript. */
#include "base/memory.h"
#include "contract.h"
#include "masking.h"
#include "protocols/registry.h"
#include "steps.h"
#include "target.h"

typedef struct {
    contract link;
    masking tap; /* only when it is in pieces, to save time */
    tl_arena arena;
    uint32_t splitting; /* a generator's state, or 0 to play it whole */
    size_t longest_piece;
} player;

static const tl_protocol *family;
static tl_protocol guarded_family;
static size_t command_count;

/* The codec's buffer has spare room, in which ASan would not see a read past the end. */
static size_t decode_exact_copy(void *state, tl_bytes input, bool stalled, tl_sink *sink)
{
    enum { LONGEST_COPY = 1024 }; /* longer ones would take most of the time */
    uint8_t *exact = input.size <= LONGEST_COPY ? tl_realloc(NULL, input.size) : NULL;
    size_t taken =
        family->decode(state, exact ? tl_bytes_copy(exact, input) : input, stalled, sink);
    free(exact);
    REQUIRE(taken <= input.size && (taken > 0 || !stalled));
    REQUIRE(!TL_CONTAINER(sink, contract, sink)->delivering);
    return taken;
}

static void receive(player *play, tl_bytes bytes)
{
    for (tl_cursor rest = tl_cursor_over(bytes); rest.rest.size;) {
        size_t size = rest.rest.size;
        if (play->splitting) {
            play->splitting = play->splitting * 1664525U | 1;
            size_t piece = 1 + (play->splitting >> 16) % play->longest_piece;
            size = piece < size ? piece : size;
        }
        tl_bytes piece = tl_cursor_bytes(&rest, size);
        tl_codec_feed(&play->link.line.codec, piece, &play->link.sink);
        if (play->splitting) {
            masking_received(&play->tap, piece, false);
        }
    }
}

static void stall(player *play)
{
    tl_codec_give_up(&play->link.line.codec, &play->link.sink);
    REQUIRE(play->link.line.codec.partial.size == 0);
    masking_received(&play->tap, tl_bytes_of("", 0), true);
}

/* Makes every password end in `digit`, and returns how many there are. */
static int change_passwords(tl_value *table, uint8_t digit)
{
    int count = 0;
    for (tl_value *item = table->first; item; item = item->next) {
        bool is_password = item->name && strcasestr(item->name, "password");
        if (item->kind == TL_RECORD || item->kind == TL_LIST) {
            count += change_passwords(item, digit);
        } else if (is_password && item->kind == TL_INTEGER) {
            item->integer = (item->integer & ~0xF) | digit;
            count++;
        } else if (is_password && item->kind == TL_TEXT && item->bytes.size) {
            ((uint8_t *)item->bytes.data)[item->bytes.size - 1] = '0' + digit;
            count++;
        }
    }
    return count;
}

static void check_passwords_are_masked(size_t index, tl_value *arguments)
{
    tl_command one = { 0 };
    tl_command other = { 0 };
    tl_error error;
    if (change_passwords(arguments, 1) && family->encode(index, arguments, 1, &one, &error) &&
        change_passwords(arguments, 2) && family->encode(index, arguments, 1, &other, &error)) {
        masking_check_alike(family, tl_buffer_bytes(&one.bytes), tl_buffer_bytes(&other.bytes));
    }
    tl_buffer_free(&one.bytes);
    tl_buffer_free(&other.bytes);
}

static void send_command(player *play, tl_cursor body)
{
    size_t index = tl_cursor_u8(&body) % command_count;
    uint32_t sequence = tl_cursor_u32(&body);
    tl_value *arguments = step_take_record(&body, &play->arena);
    tl_command command = { 0 };
    tl_error error = { 0 };
    if (family->encode(index, arguments, sequence, &command, &error)) {
        tl_codec_sending(&play->link.line.codec, &command);
        REQUIRE(command.bytes.size > 0 && (command.timeout_ms > 0 || command.reply_optional));
        if (play->splitting) {
            masking_sent(&play->tap, tl_buffer_bytes(&command.bytes));
            check_passwords_are_masked(index, arguments);
        }
    } else {
        REQUIRE(error.code == TL_MISUSE && error.message[0]);
    }
    tl_buffer_free(&command.bytes);
}

static void play_step(player *play, step next)
{
    tl_cursor body = tl_cursor_over(next.body);
    if (next.kind == STEP_RECEIVE) {
        receive(play, next.body);
    } else if (next.kind == STEP_SEND) {
        send_command(play, body);
    } else if (next.kind == STEP_TUNE) {
        tl_codec_tune(&play->link.line.codec, step_take_record(&body, &play->arena));
    } else {
        stall(play);
    }
    if (next.kind == STEP_RECONNECT) {
        tl_codec_reset(&play->link.line.codec);
    }
    tl_arena_free(&play->arena);
}

/* The caller frees the transcript. */
static tl_buffer transcript_of(tl_bytes input, bool in_pieces)
{
    tl_cursor steps = tl_cursor_over(input);
    unsigned options = tl_cursor_u8(&steps);
    player play = { .splitting = in_pieces ? options | 1 : 0,
                    .longest_piece = (size_t)1 << (options >> 1) % 8 };
    contract_open(&play.link, &guarded_family);
    masking_open(&play.tap, family);
    play.link.line.wants_reports = options & 1;
    for (step next; step_take(&steps, &next);) {
        play_step(&play, next);
    }
    stall(&play);
    masking_close(&play.tap);
    tl_codec_free(&play.link.line.codec);
    return play.link.line.transcript;
}

int LLVMFuzzerInitialize(int *count, char ***arguments) // NOLINT(readability-non-const-parameter)
{
    family = tl_protocol_find(target_name(*count, *arguments));
    REQUIRE(family);
    guarded_family = *family;
    guarded_family.decode = decode_exact_copy;
    while (family->command_name(command_count)) {
        command_count++;
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    tl_buffer whole = transcript_of(tl_bytes_of(data, size), false);
    tl_buffer split = transcript_of(tl_bytes_of(data, size), true);
    bool splitting_changes_nothing =
        tl_bytes_equal(tl_buffer_bytes(&whole), tl_buffer_bytes(&split));
    if (!splitting_changes_nothing) {
        show_bytes("whole", tl_buffer_bytes(&whole));
        show_bytes("in pieces", tl_buffer_bytes(&split));
    }
    REQUIRE(splitting_changes_nothing);
    tl_buffer_free(&whole);
    tl_buffer_free(&split);
    return 0;
}
