/* Internal: the lexical side of XML. Which characters it carries, and how text is written. */
#pragma once

#include "base/bytes.h"

#define SIMATIC_CDATA_OPENING "<![CDATA["
#define SIMATIC_CDATA_CLOSING "]]>"
#define SIMATIC_COMMENT_OPENING "<!--"
#define SIMATIC_COMMENT_CLOSING "-->"

static inline bool simatic_is_space(uint8_t byte)
{
    return byte == ' ' || byte == '\n' || byte == '\r' || byte == '\t';
}

static inline bool simatic_starts_with(tl_bytes bytes, const char *prefix)
{
    return bytes.size >= strlen(prefix) && memcmp(bytes.data, prefix, strlen(prefix)) == 0;
}

/* The offset of the first `wanted`, or bytes.size. */
static inline size_t simatic_find(tl_bytes bytes, const char *wanted)
{
    size_t size = strlen(wanted);
    const uint8_t *found = size == 1 ? memchr(bytes.data, wanted[0], bytes.size)
                                     : memmem(bytes.data, bytes.size, wanted, size);
    return found ? (size_t)(found - bytes.data) : bytes.size;
}

/* How much of `text`, from its start, is UTF-8 for characters that XML 1.0 allows. */
size_t simatic_legal_size(tl_bytes text);

void simatic_add_tag(tl_buffer *xml, const char *opening, const char *name, const char *closing);
/* Both take legal text, and write it so that a parser gets the same bytes back. */
void simatic_add_escaped(tl_buffer *xml, tl_bytes text);
void simatic_add_cdata(tl_buffer *xml, tl_bytes text);
/* Undoes simatic_add_escaped. */
void simatic_add_unescaped(tl_buffer *text, tl_bytes xml);
