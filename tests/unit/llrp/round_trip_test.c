/* Decodes and encodes again: the messages of a real Impinj reader, and one of every layout. */
#include "llrp/frames.h"
#include "llrp/vectors.h"
#include "protocols/llrp/decode.h"
#include "protocols/llrp/encode.h"
#include "protocols/llrp/frame.h"

static const struct {
    const char *file, *message;
} samples[] = {
    { "CloseConnectionResponse-000", "CLOSE_CONNECTION_RESPONSE" },
    { "GetReaderCapabilitiesResponse-000", "GET_READER_CAPABILITIES_RESPONSE" },
    { "GetReaderConfigResponse-000", "GET_READER_CONFIG_RESPONSE" },
    { "ROAccessReport-001", "RO_ACCESS_REPORT" },
    { "ROAccessReport-002", "RO_ACCESS_REPORT" },
    { "ROAccessReport-003", "RO_ACCESS_REPORT" },
    { "ROAccessReport-004", "RO_ACCESS_REPORT" },
    { "ReaderEventNotification-000", "READER_EVENT_NOTIFICATION" },
};

/* As a script would hand it back. */
static void as_from_a_script(tl_value *value)
{
    if (value->kind == TL_HEX) {
        value->bytes = tl_bytes_of_text(hex_of(value->bytes));
    }
    if (value->kind == TL_HEX || value->kind == TL_DATA) {
        value->kind = TL_TEXT;
    } else if (value->kind == TL_RECORD || value->kind == TL_LIST) {
        for (tl_value *item = value->first; item; item = item->next) {
            as_from_a_script(item);
        }
    }
}

/* The codec sends it as it is, or takes it without a complaint. */
static void assert_passes_the_codec(const llrp_layout *message, const tl_value *fields,
                                    tl_bytes bytes)
{
    wire line;
    wire_open(&line, LLRP);
    line.wants_reports = true;
    if (message->sender & LLRP_CLIENT) {
        tl_command command;
        tl_error error;
        assert_true(tl_codec_encode(&line.codec, message->name, fields, &command, &error));
        assert_true(tl_bytes_equal(tl_buffer_bytes(&command.bytes), bytes));
        tl_buffer_free(&command.bytes);
    } else {
        wire_receive(&line, bytes);
    }
    assert_null(strstr(wire_close(&line), "bad "));
}

static void assert_round_trip(const llrp_layout *message, tl_bytes body)
{
    tl_arena arena = { 0 };
    tl_buffer bytes = { 0 };
    tl_error error;
    const char *fault = NULL;
    tl_value *fields = llrp_decode(message, body, &arena, &fault);
    assert_non_null(fields);
    as_from_a_script(fields);
    if (!llrp_encode(message, fields, 1, &bytes, &error)) {
        fail_msg("%s: %s", message->name, error.message);
    }
    assert_int_equal(bytes.size, LLRP_HEADER_BYTES + body.size);
    assert_memory_equal(bytes.data + LLRP_HEADER_BYTES, body.data, body.size);
    assert_passes_the_codec(message, fields, tl_buffer_bytes(&bytes));
    tl_buffer_free(&bytes);
    tl_arena_free(&arena);
}

static void put_base64(tl_buffer *text, tl_bytes bytes)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (; bytes.size; bytes = tl_bytes_after(bytes, 3)) {
        size_t count = bytes.size < 3 ? bytes.size : 3;
        tl_cursor cursor = tl_cursor_over(bytes);
        uint64_t group = tl_cursor_uint(&cursor, count) << 8 * (3 - count);
        for (size_t i = 0; i < 4; i++) {
            tl_buffer_add(text,
                          tl_bytes_of(i <= count ? &digits[group >> (18 - 6 * i) & 63] : "=", 1));
        }
    }
}

/* The number of a name, in the enumeration that a field of that name has. */
static int64_t number_of(const tl_value *value)
{
    int64_t number = -1;
    for (const llrp_layout *layout = llrp_parameters; layout->name; layout++) {
        for (const llrp_field *field = layout->fields; field && field->kind; field++) {
            if (number < 0 && field->enumeration && strcmp(field->name, value->name) == 0) {
                number = llrp_number_of(field->enumeration, value->bytes);
            }
        }
    }
    return number;
}

/* The expected values have other names and nesting, but the order of the wire. */
static void put_leaves(tl_buffer *text, const tl_value *value)
{
    if (value->kind == TL_LIST && strcmp(value->name, "ProtocolID") == 0) { /* bytes, there */
        assert_int_equal(tl_value_count(value), 1);
        uint8_t protocol = (uint8_t)llrp_number_of("AirProtocols", value->first->bytes);
        put_base64(text, tl_bytes_of(&protocol, 1));
    } else if (value->kind == TL_RECORD || value->kind == TL_LIST) {
        TL_EACH_ITEM (item, value) {
            put_leaves(text, item);
        }
        return;
    } else if (value->kind == TL_HEX) {
        put_base64(text, value->bytes);
    } else if (value->kind != TL_TEXT) {
        show_value(text, value);
    } else if (number_of(value) >= 0) {
        tl_buffer_add_decimal(text, (uint64_t)number_of(value));
    } else {
        tl_buffer_add(text, value->bytes);
    }
    tl_buffer_add_text(text, ";");
}

/* They also have null for what is absent, and these zeros of LLRP 1.1 or of an absent choice. */
static void put_json_leaves(tl_buffer *text, const char *json)
{
    static const char *const extras[] = { "\"SupportsBlockPermalock\"",
                                          "\"SupportsTagRecommissioning\"",
                                          "\"SupportsUMIMethod2\"",
                                          "\"SupportsXPC\"",
                                          "\"XPCBitsEnabled\"",
                                          "\"EPCNumBits\"",
                                          "\"Uptime\"" };
    bool is_extra = false;
    while (*(json += strspn(json, "{}[],: \t\r\n"))) {
        size_t quotes = *json == '"';
        size_t size = quotes ? strcspn(json + 1, "\"") + 2 : strcspn(json, "{}[], \t\r\n");
        bool is_key = json[size] == ':';
        if (!is_key && !is_extra && strncmp(json, "null", 4) != 0) {
            tl_buffer_add(text, tl_bytes_of(json + quotes, size - 2 * quotes));
            tl_buffer_add_text(text, ";");
        }
        is_extra = false;
        for (size_t i = 0; is_key && i < TL_COUNT(extras); i++) {
            is_extra |= strncmp(json, extras[i], size) == 0;
        }
        json += size;
    }
}

static void impinj_messages_decode_to_their_values_and_encode_back(void **state)
{
    (void)state;
    for (size_t i = 0; i < TL_COUNT(samples); i++) {
        const llrp_layout *message = llrp_layout_named(llrp_messages, samples[i].message);
        tl_bytes body = vector(samples[i].file, ".bytes");
        tl_arena arena = { 0 };
        tl_buffer ours = { 0 }, theirs = { 0 };
        const char *fault = NULL;
        put_leaves(&ours, llrp_decode(message, body, &arena, &fault));
        put_json_leaves(&theirs, (const char *)vector(samples[i].file, ".json").data);
        assert_true(theirs.size > 0);
        assert_string_equal(keep_text(tl_buffer_bytes(&ours)), keep_text(tl_buffer_bytes(&theirs)));
        assert_round_trip(message, body);
        tl_buffer_free(&ours);
        tl_buffer_free(&theirs);
        tl_arena_free(&arena);
    }
}

static bool was_built[LLRP_LAST_TYPE + 1];

/* Every bit that is not reserved is set, apart from the top of 64. */
static void build_fields(tl_buffer *bytes, const llrp_layout *layout)
{
    unsigned byte = 0, used = 0;
    for (const llrp_field *field = layout->fields; field && field->kind; field++) {
        unsigned bits = field->bits;
        if (field->kind >= LLRP_NUMBERS && field->kind != LLRP_REST) {
            tl_buffer_add_uint(bytes, 3, 2);
            bits = (3 * bits + 7) / 8 * 8;
        }
        for (unsigned bit = 0; bit < bits; bit++) {
            byte = byte << 1 | (field->kind != LLRP_RESERVED && (bits != 64 || bit > 0));
            if (++used % 8 == 0) {
                tl_buffer_add_uint(bytes, byte & 0xFF, 1);
            }
        }
    }
}

static void build(tl_buffer *bytes, const llrp_layout *layout, size_t choice)
{
    build_fields(bytes, layout);
    for (const llrp_part *part = layout->parts; part && part->names; part++) {
        for (size_t i = 0; part->names[i]; i++) {
            const llrp_layout *inner = llrp_layout_named(llrp_parameters, part->names[i]);
            size_t start = bytes->size;
            if (inner == layout || (!part->list && part->names[1] && i != choice)) {
                continue;
            }
            was_built[inner->type] = true;
            if (inner->type < LLRP_FIRST_TLV) {
                tl_buffer_add_uint(bytes, LLRP_TV_FLAG | inner->type, 1);
                build(bytes, inner, choice);
            } else {
                tl_buffer_add_uint(bytes, (uint32_t)inner->type << 16, 4);
                build(bytes, inner, choice);
                tl_buffer_set_uint(bytes, start + 2, bytes->size - start, 2);
            }
        }
    }
}

static void every_message_and_parameter_goes_both_ways(void **state)
{
    (void)state;
    for (const llrp_layout *message = llrp_messages; message->name; message++) {
        for (size_t choice = 0; choice < 2; choice++) {
            tl_buffer body = { 0 };
            build(&body, message, choice);
            assert_round_trip(message, tl_buffer_bytes(&body));
            tl_buffer_free(&body);
        }
    }
    for (const llrp_layout *parameter = llrp_parameters; parameter->name; parameter++) {
        assert_true(was_built[parameter->type]);
    }
}

static void an_unknown_parameter_goes_both_ways(void **state)
{
    (void)state;
    assert_round_trip(llrp_layout_named(llrp_messages, "ADD_ROSPEC_RESPONSE"),
                      bytes_of("011F 0008 0000 0000  0190 0006 CAFE"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(impinj_messages_decode_to_their_values_and_encode_back),
        cmocka_unit_test(every_message_and_parameter_goes_both_ways),
        cmocka_unit_test(an_unknown_parameter_goes_both_ways),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
