#include "support/wire.h"

#include "base/memory.h"
#include "base/text.h"
#include "support/strings.h"

#include <stdio.h>

enum { RANDOM_SPLITS = 20, DAMAGED_SAMPLES = 2000, LONGEST_BYTEWISE_INPUT = 1 << 20 };

__attribute__((format(printf, 2, 3))) static void note(tl_buffer *text, const char *format, ...)
{
    char line[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    tl_buffer_add_text(text, line);
}

static tl_buffer *transcript_of(tl_sink *sink)
{
    return &TL_CONTAINER(sink, wire, sink)->transcript;
}

static void note_hex(tl_buffer *text, const char *label, tl_bytes bytes)
{
    if (bytes.size) {
        tl_buffer_add_text(text, label);
        tl_buffer_add_hex(text, bytes);
    }
}

static void note_quoted(tl_buffer *text, tl_bytes bytes)
{
    if (bytes.size) {
        tl_buffer_add_text(text, " '");
        tl_buffer_add(text, bytes);
        tl_buffer_add_text(text, "'");
    }
}

static void on_read(tl_sink *sink, const tl_read *read)
{
    static const char *const kinds[] = { "seen", "glimpsed", "observed", "lost" };
    tl_buffer *text = transcript_of(sink);
    tl_buffer_add_text(text, kinds[read->kind]);
    note_hex(text, " ", read->id);
    if (read->point.size) {
        tl_buffer_add_text(text, " point=");
        tl_buffer_add(text, read->point);
    }
    if (read->antenna) {
        note(text, " antenna=%d", read->antenna);
    }
    if (read->has_rssi) {
        note(text, " rssi=%d", read->rssi_centi_dbm);
    }
    if (read->has_signal) {
        note(text, " signal=%d", read->signal);
    }
    if (read->has_pc) {
        note(text, " pc=%04X", read->pc);
    }
    note_hex(text, " tid=", read->tid);
    note_hex(text, " xpc=", read->xpc);
    note_hex(text, " data=", read->data);
    note(text, "\n");
}

static void on_reply(tl_sink *sink, const tl_reply *reply)
{
    tl_buffer *text = transcript_of(sink);
    note(text, "reply %u %d %s ", reply->id, reply->result.number,
         tl_code_name(reply->result.code));
    show_value(text, reply->fields);
    note_quoted(text, reply->detail);
    note(text, "\n");
    for (size_t i = 0; i < reply->read_count; i++) {
        note(text, "  ");
        on_read(sink, &reply->reads[i]);
    }
}

static void on_notice(tl_sink *sink, const tl_notice *notice)
{
    note(transcript_of(sink), "notice%s %s ", notice->only_reads ? "*" : "", notice->kind);
    show_value(transcript_of(sink), notice->fields);
    note(transcript_of(sink), "\n");
}

static bool on_begin_delivery(tl_sink *sink, const tl_delivery *delivery)
{
    wire *line = TL_CONTAINER(sink, wire, sink);
    if (delivery->id == line->last_id && delivery->content_hash == line->last_hash) {
        note(&line->transcript, "repeat %u\n", delivery->id);
        return false;
    }
    line->last_id = delivery->id;
    line->last_hash = delivery->content_hash;
    note(&line->transcript, "begin %u", delivery->id);
    note_quoted(&line->transcript, delivery->acknowledgement);
    note(&line->transcript, "\n");
    return true;
}

static void on_end_delivery(tl_sink *sink)
{
    note(transcript_of(sink), "end\n");
}

static void on_bad_frame(tl_sink *sink, const char *reason)
{
    note(transcript_of(sink), "bad %s\n", reason);
}

static void on_answer(tl_sink *sink, tl_bytes bytes)
{
    note_hex(transcript_of(sink), "answer ", bytes);
    note(transcript_of(sink), "\n");
}

static bool wants_reports(tl_sink *sink)
{
    return TL_CONTAINER(sink, wire, sink)->wants_reports;
}

void wire_open(wire *line, const tl_protocol *protocol)
{
    *line = (wire){ .sink = { .reply = on_reply,
                              .read = on_read,
                              .notice = on_notice,
                              .begin_delivery = on_begin_delivery,
                              .end_delivery = on_end_delivery,
                              .bad_frame = on_bad_frame,
                              .answer = on_answer,
                              .wants_reports = wants_reports } };
    tl_codec_init(&line->codec, protocol);
}

tl_command wire_send(wire *line, sent_command command)
{
    tl_command encoded;
    tl_error error;
    line->codec.sequence = command.sequence - 1;
    if (!tl_codec_encode(&line->codec, command.name, value_of(command.arguments), &encoded,
                         &error)) {
        fail_msg("%s was refused: %s", command.name, error.message);
    }
    tl_codec_sending(&line->codec, &encoded);
    tl_buffer kept = { .data = (uint8_t *)keep_text(tl_buffer_bytes(&encoded.bytes)),
                       .size = encoded.bytes.size };
    tl_buffer_free(&encoded.bytes);
    encoded.bytes = kept;
    return encoded;
}

void wire_receive(wire *line, tl_bytes input)
{
    tl_codec_feed(&line->codec, input, &line->sink);
}

const char *wire_close(wire *line)
{
    tl_codec_give_up(&line->codec, &line->sink);
    tl_codec_free(&line->codec);
    const char *transcript = keep_text(tl_buffer_bytes(&line->transcript));
    tl_buffer_free(&line->transcript);
    return transcript;
}

tl_command wire_encode(const tl_protocol *protocol, sent_command command)
{
    wire line;
    wire_open(&line, protocol);
    tl_command encoded = wire_send(&line, command);
    wire_close(&line);
    return encoded;
}

void wire_assert_sends(const tl_protocol *protocol, sent_command command, tl_bytes expected)
{
    tl_command sent = wire_encode(protocol, command);
    assert_string_equal(hex_of(tl_buffer_bytes(&sent.bytes)), hex_of(expected));
}

const char *wire_refusal(const tl_protocol *protocol, const char *name, const char *arguments)
{
    tl_codec codec;
    tl_command command;
    tl_error error = { 0 };
    tl_codec_init(&codec, protocol);
    assert_false(tl_codec_encode(&codec, name, value_of(arguments), &command, &error));
    tl_codec_free(&codec);
    assert_int_equal(error.code, TL_MISUSE);
    return keep_text(tl_bytes_of_text(error.message));
}

static size_t random_below(uint64_t *seed, size_t bound)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (size_t)(*seed >> 33) % bound;
}

static void send_all(wire *line, const sent_command *sent)
{
    for (; sent && sent->name; sent++) {
        if (sent->name[0]) {
            wire_send(line, *sent);
        } else {
            tl_codec_tune(&line->codec, value_of(sent->arguments));
        }
    }
}

static void open_after(wire *line, const tl_protocol *protocol, const sent_command *sent)
{
    wire_open(line, protocol);
    send_all(line, sent);
}

static void receive_in_pieces(wire *line, tl_bytes input, size_t longest, uint64_t seed)
{
    while (input.size) {
        size_t size = 1 + random_below(&seed, longest < input.size ? longest : input.size);
        wire_receive(line, tl_bytes_of(input.data, size));
        input = tl_bytes_after(input, size);
    }
}

const char *wire_decode(const tl_protocol *protocol, const sent_command *sent, tl_bytes input)
{
    wire line;
    open_after(&line, protocol, sent);
    wire_receive(&line, input);
    const char *whole = wire_close(&line);
    bool small = input.size <= LONGEST_BYTEWISE_INPUT;
    for (uint64_t seed = 0; seed <= (small ? RANDOM_SPLITS : 0); seed++) {
        open_after(&line, protocol, sent);
        receive_in_pieces(&line, input, small ? 1 + seed * seed : 1 << 16, seed);
        assert_string_equal(wire_close(&line), whole);
    }
    return whole;
}

static void damage(tl_buffer *bytes, uint64_t *seed)
{
    size_t at = random_below(seed, bytes->size);
    switch (random_below(seed, 4)) {
    case 0:
        bytes->data[at] = (uint8_t)random_below(seed, 256);
        break;
    case 1:
        bytes->data[at] = bytes->data[random_below(seed, bytes->size)];
        break;
    case 2:
        bytes->size = at + 1;
        break;
    default:
        tl_buffer_extend(bytes, 1);
        memmove(bytes->data + at + 1, bytes->data + at, bytes->size - at - 1);
    }
}

void wire_survives_damage(const tl_protocol *protocol, const sent_command *sent, tl_bytes sample,
                          tl_bytes probe)
{
    tl_bytes expected = tl_bytes_of_text(wire_decode(protocol, sent, probe));
    assert_true(expected.size > 0);
    for (uint64_t round = 0; round < DAMAGED_SAMPLES; round++) {
        uint64_t seed = round;
        tl_buffer damaged = { 0 };
        tl_buffer_add(&damaged, sample);
        for (size_t count = 1 + random_below(&seed, 3); count > 0; count--) {
            damage(&damaged, &seed);
        }
        wire line;
        open_after(&line, protocol, sent);
        receive_in_pieces(&line, tl_buffer_bytes(&damaged), 64, seed);
        tl_buffer_free(&damaged);
        tl_codec_give_up(&line.codec, &line.sink);
        tl_buffer_clear(&line.transcript);
        send_all(&line, sent);
        wire_receive(&line, probe);
        tl_bytes after = tl_bytes_of_text(wire_close(&line));
        if (after.size < expected.size ||
            !tl_bytes_equal(tl_bytes_after(after, after.size - expected.size), expected)) {
            fail_msg("round %d: after the damage came\n%s", (int)round, after.data);
        }
    }
}
