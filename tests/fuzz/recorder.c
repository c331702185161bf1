/* Makes seeds of the unit tests. The linker puts these functions between a test and its codec, and
 * a link's life becomes two files under the working folder: one in FAMILY/ for the decoder's
 * fuzzer, and one in trace/. A test may try thousands of values in one place, so only a few
 * seeds of each command and size are kept. */
#include "protocols/codec.h"
#include "reader/trace_file.h"
#include "steps.h"
#include "target.h"

#include <unistd.h>

enum { MAX_SEED_BYTES = 4096, SEEDS_PER_SIZE = 3, REPORTS_AND_SHORT_PIECES = 9 };

static struct {
    tl_buffer steps, trace;
    tl_buffer received; /* however it was split, so that one test makes one seed */
    size_t last_command;
    bool stalled;
    bool is_damage_test; /* it went on after a stall: the fuzzer can make its own of those */
} life;

static void add_line(const char *event, tl_bytes bytes)
{
    tl_buffer_add_text(&life.trace, "0.5 dock ");
    tl_buffer_add_text(&life.trace, event);
    tl_trace_add_bytes(&life.trace, bytes);
    tl_buffer_add_text(&life.trace, "\n");
}

static void end_receiving(void)
{
    if (life.received.size && life.received.size <= MAX_SEED_BYTES) {
        step_begin(&life.steps, STEP_RECEIVE);
        tl_buffer_add(&life.steps, tl_buffer_bytes(&life.received));
        add_line("recv ", tl_buffer_bytes(&life.received));
    }
    tl_buffer_free(&life.received);
}

static void save(const char *target, const char *family, size_t shape, const char *start,
                 tl_buffer *content)
{
    char path[100];
    snprintf(path, sizeof path, "%s/%s-%zu-%zu", target, family, life.last_command, shape);
    bool is_wanted = !life.is_damage_test && content->size && content->size <= MAX_SEED_BYTES;
    if (is_wanted && access(path, F_OK) != 0) {
        FILE *file = fopen(path, "wb");
        REQUIRE(file);
        fputs(start, file);
        fwrite(content->data, 1, content->size, file);
        REQUIRE(fclose(file) == 0);
    }
    tl_buffer_free(content);
}

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap chooses these names
#define WRAPPED(name) extern __typeof__(name) __real_##name, __wrap_##name
WRAPPED(tl_codec_encode);
WRAPPED(tl_codec_tune);
WRAPPED(tl_codec_feed);
WRAPPED(tl_codec_give_up);
WRAPPED(tl_codec_free);

bool __wrap_tl_codec_encode(tl_codec *codec, const char *name, const tl_value *arguments,
                            tl_command *command, tl_error *error)
{
    const char *(*name_at)(size_t) = codec->protocol->command_name;
    size_t index = 0;
    while (name_at(index) && strcmp(name_at(index), name) != 0) {
        index++;
    }
    bool encoded = __real_tl_codec_encode(codec, name, arguments, command, error);
    end_receiving();
    step_begin(&life.steps, STEP_SEND);
    tl_buffer_add_uint(&life.steps, index, 1);
    tl_buffer_add_uint(&life.steps, codec->sequence, 4);
    step_add_record(&life.steps, arguments);
    life.last_command = index;
    if (encoded) {
        add_line("send ", tl_buffer_bytes(&command->bytes));
    }
    return encoded;
}

void __wrap_tl_codec_tune(tl_codec *codec, const tl_value *facts)
{
    end_receiving();
    step_begin(&life.steps, STEP_TUNE);
    step_add_record(&life.steps, facts);
    __real_tl_codec_tune(codec, facts);
}

void __wrap_tl_codec_feed(tl_codec *codec, tl_bytes input, tl_sink *sink)
{
    life.is_damage_test |= life.stalled;
    tl_buffer_add(&life.received, input);
    __real_tl_codec_feed(codec, input, sink);
}

void __wrap_tl_codec_give_up(tl_codec *codec, tl_sink *sink)
{
    life.stalled = true;
    __real_tl_codec_give_up(codec, sink);
}

void __wrap_tl_codec_free(tl_codec *codec)
{
    const char *family = codec->protocol->name;
    char heading[100];
    snprintf(heading, sizeof heading, "tagloom-trace 1\n0 dock reader %s+sim://\n0 dock open\n",
             family);
    bool has_reply = life.received.size > 0;
    end_receiving();
    size_t variant = tl_bytes_hash(tl_buffer_bytes(&life.steps), 0) % SEEDS_PER_SIZE;
    save(family, family, life.steps.size * SEEDS_PER_SIZE + variant,
         (const char[]){ REPORTS_AND_SHORT_PIECES, 0 }, &life.steps);
    save("trace", family, has_reply, heading, &life.trace);
    life.last_command = 0;
    life.stalled = life.is_damage_test = false;
    __real_tl_codec_free(codec);
}
// NOLINTEND(bugprone-reserved-identifier)
