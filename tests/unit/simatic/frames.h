/* Builds and decodes frames for the SIMATIC tests. "The manual" is "XML programming for SIMATIC
 * Ident". Results stay valid until notation_teardown. */
#pragma once

#include "base/limits.h"
#include "base/memory.h"
#include "support/check.h"
#include "support/wire.h"

#include <stdio.h>
#include <stdlib.h>

extern const tl_protocol tl_protocol_simatic;
#define SIMATIC (&tl_protocol_simatic)

#define EPC "3005FB63AC1F3681EC880468"
#define TIME "2018-12-24T18:34:56.929+00:00"

/* clang-format off */
// NOLINTBEGIN(bugprone-macro-parentheses): string literals are being joined
#define E(name, content) "<" #name ">" content "</" #name ">"
#define COMMAND(content) E(frame, E(cmd, E(id, "7") content))
#define REPLY(content) E(frame, E(reply, E(id, "7") E(resultCode, "0") content))
#define RETURNS(name, content) REPLY(E(name, E(returnValue, content)))
#define REPORT(content) E(frame, E(report, E(id, "7") content))
#define ALARM(content) E(frame, E(alarm, E(id, "7") E(error, content)))
// NOLINTEND(bugprone-macro-parentheses)
#define SOURCE E(sourceName, "Dock")

/* Transcripts */
#define OK(fields) "reply 7 0 ok " fields "\n"
#define DELIVERY(element, lines) "begin 7 '" REPLY("<" #element "/>") "'\n" lines "end\n"
#define MALFORMED "bad a frame is not well-formed XML in UTF-8\n"

#define BEAT REPLY("<heartBeat/>")
#define BEAT_OK OK("{}")

/* What many of the manual's tags have in common, and how it decodes. */
#define RADIO                                                                                      \
    E(utcTime, TIME) E(antennaName, "Antenna02") E(rSSI, "187") E(channel, "4")                    \
    E(power, "20.25") E(polarization, "Circular")
#define RADIO_FIELDS                                                                               \
    "utcTime='" TIME "',antennaName='Antenna02',rSSI=187,channel=4,power=20.25,"                   \
    "polarization='Circular'"
/* clang-format on */

static inline const char *keep_buffer(tl_buffer *buffer)
{
    const char *text = keep_text(tl_buffer_bytes(buffer));
    tl_buffer_free(buffer);
    return text;
}

__attribute__((format(printf, 1, 2))) static inline const char *text_of(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    assert_true(size >= 0);
    const char *kept = keep_text(tl_bytes_of(text, (size_t)size));
    free(text);
    return kept;
}

static inline const char *repeated(const char *text, size_t count)
{
    tl_buffer all = { 0 };
    for (size_t i = 0; i < count; i++) {
        tl_buffer_add_text(&all, text);
    }
    return keep_buffer(&all);
}

/* Lays a frame out as the manual prints it: an element to a line, indented by two spaces a level,
 * with a space on each side of a value, and CDATA on a line of its own. */
static inline const char *as_printed(const char *xml)
{
    tl_buffer printed = { 0 };
    size_t depth = 0;
    for (bool after_value = false; *xml;) {
        bool is_value = xml[0] != '<';
        bool is_cdata = strncmp(xml, "<![", 3) == 0;
        const char *end = is_value   ? strchr(xml, '<')
                          : is_cdata ? strstr(xml, "]]>") + 3
                                     : strchr(xml, '>') + 1;
        bool closes = !is_value && xml[1] == '/';
        depth -= closes ? 1 : 0;
        tl_buffer_add_text(&printed, is_value || after_value ? " " : "\n");
        tl_buffer_add_text(&printed, repeated("  ", is_value || after_value ? 0 : depth));
        tl_buffer_add(&printed, tl_bytes_of(xml, (size_t)(end - xml)));
        depth += is_value || is_cdata || closes || end[-2] == '/' ? 0 : 1;
        after_value = is_value;
        xml = end;
    }
    tl_buffer_add_text(&printed, "\n");
    return keep_buffer(&printed);
}

static inline const char *decoded(const char *input)
{
    return wire_decode(SIMATIC, NULL, tl_bytes_of_text(input));
}

/* Without splits: for a large input whose point is not its framing. */
static inline const char *decoded_whole(const char *input)
{
    wire line;
    wire_open(&line, SIMATIC);
    wire_receive(&line, tl_bytes_of_text(input));
    return wire_close(&line);
}

/* `xml` has no white space between its elements. It is tried both so and as printed. */
static inline void expect(const char *xml, const char *transcript)
{
    assert_string_equal(decoded(xml), transcript);
    assert_string_equal(decoded(as_printed(xml)), transcript);
}

static inline void expect_within(const char *text, const char *part)
{
    if (!strstr(text, part)) {
        fail_msg("\"%s\" is not in \"%.2000s\"", part, text);
    }
}

static inline const char *encoded(const char *name, const char *arguments)
{
    tl_command command = wire_encode(SIMATIC, (sent_command){ name, arguments, 7 });
    return keep_text(tl_buffer_bytes(&command.bytes));
}

/* Each test takes a state that none uses. */
#define TEST(name) static void name(void **state __attribute__((unused)))
