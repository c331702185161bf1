#include "protocols/simatic/xml.h"

#include "base/memory.h"
#include "base/text.h"

/* A parser turns a literal CR into LF, even in CDATA. */
#define ESCAPED_CR "&#13;"

static const struct {
    uint8_t byte;
    const char *escaped;
} escapes[] = { { '&', "&amp;" }, { '<', "&lt;" }, { '>', "&gt;" }, { '\r', ESCAPED_CR } };

size_t simatic_legal_size(tl_bytes text)
{
    size_t size = 0;
    while (size < text.size) {
        uint32_t character = text.data[size];
        size_t length =
            character < 0x80 ? 1 : tl_utf8_decode(tl_bytes_after(text, size), &character);
        bool control = character < ' ' && !simatic_is_space((uint8_t)character);
        if (length == 0 || control || character == 0xFFFE || character == 0xFFFF) {
            break;
        }
        size += length;
    }
    return size;
}

void simatic_add_tag(tl_buffer *xml, const char *opening, const char *name, const char *closing)
{
    tl_buffer_add_text(xml, opening);
    tl_buffer_add_text(xml, name);
    tl_buffer_add_text(xml, closing);
}

void simatic_add_escaped(tl_buffer *xml, tl_bytes text)
{
    for (size_t at = 0; at < text.size; at++) {
        size_t i = 0;
        while (i < TL_COUNT(escapes) && escapes[i].byte != text.data[at]) {
            i++;
        }
        tl_buffer_add(xml, i < TL_COUNT(escapes) ? tl_bytes_of_text(escapes[i].escaped)
                                                 : tl_bytes_of(&text.data[at], 1));
    }
}

void simatic_add_unescaped(tl_buffer *text, tl_bytes xml)
{
    while (xml.size) {
        size_t i = 0;
        while (i < TL_COUNT(escapes) && !simatic_starts_with(xml, escapes[i].escaped)) {
            i++;
        }
        bool escaped = i < TL_COUNT(escapes);
        tl_buffer_add_uint(text, escaped ? escapes[i].byte : xml.data[0], 1);
        xml = tl_bytes_after(xml, escaped ? strlen(escapes[i].escaped) : 1);
    }
}

void simatic_add_cdata(tl_buffer *xml, tl_bytes text)
{
    size_t written = 0;
    tl_buffer_add_text(xml, SIMATIC_CDATA_OPENING);
    for (size_t at = 0; at < text.size; at++) {
        bool is_cr = text.data[at] == '\r';
        bool would_close = at >= 2 && simatic_starts_with(tl_bytes_after(text, at - 2), "]]>");
        if (is_cr || would_close) {
            tl_buffer_add(xml, tl_bytes_of(text.data + written, at - written));
            tl_buffer_add_text(xml, SIMATIC_CDATA_CLOSING);
            tl_buffer_add_text(xml, is_cr ? ESCAPED_CR : "");
            tl_buffer_add_text(xml, SIMATIC_CDATA_OPENING);
            written = is_cr ? at + 1 : at;
        }
    }
    tl_buffer_add(xml, tl_bytes_after(text, written));
    tl_buffer_add_text(xml, SIMATIC_CDATA_CLOSING);
}
