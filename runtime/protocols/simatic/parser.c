#include "protocols/simatic/parser.h"

#include "base/memory.h"
#include "protocols/simatic/tree.h"
#include "protocols/simatic/xml.h"

#include <libxml/parser.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    /* A context's dictionary and buffers only grow, so it is replaced at any of these. */
    RENEW_AT_FRAMES = 10000,
    RENEW_AT_NAMES = 512,
    RENEW_AT_BYTES = 4 << 20,
    SLOT_BITS = 8,
    SLOTS = 1 << SLOT_BITS,
};

/* libxml2 keeps one copy of each name, so its address finds the element without comparing text. */
typedef struct {
    const xmlChar *name;
    const simatic_element *element;
} element_slot;

struct simatic_parser {
    size_t holders;
    xmlParserCtxt *context;
    size_t frame_count, byte_count; /* parsed by this context */
    element_slot slots[SLOTS];
    simatic_tree tree;
    tl_bytes cdata;  /* what the CDATA section that is being fed stands for */
    bool progressed; /* a handler was called during the current piece */
};

static const char malformed[] = "a frame is not well-formed XML in UTF-8";

static simatic_parser *shared_parser;

static element_slot *slot_for(simatic_parser *parser, const xmlChar *name)
{
    size_t index = (size_t)((uint64_t)(uintptr_t)name * 0x9E3779B97F4A7C15U >> (64 - SLOT_BITS));
    while (parser->slots[index].name && parser->slots[index].name != name) {
        index = (index + 1) % SLOTS;
    }
    return &parser->slots[index];
}

static simatic_tree *progress(void *user_data)
{
    simatic_parser *parser = user_data;
    parser->progressed = true;
    if (parser->tree.root) {
        simatic_tree_refuse(&parser->tree, malformed); /* something follows the frame's end */
    }
    return &parser->tree;
}

static void on_start(void *parser, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri,
                     int namespace_count, const xmlChar **namespaces, int attribute_count,
                     int defaulted_count, const xmlChar **attributes)
{
    (void)prefix, (void)uri, (void)namespace_count, (void)namespaces;
    (void)attribute_count, (void)defaulted_count, (void)attributes;
    simatic_tree_open(progress(parser), (const char *)name, slot_for(parser, name)->element);
}

static void on_end(void *parser, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri)
{
    (void)name, (void)prefix, (void)uri;
    simatic_tree_close(progress(parser));
}

static void on_text(void *parser, const xmlChar *text, int size)
{
    simatic_tree_add_text(progress(parser), tl_bytes_of(text, (size_t)size));
}

static void on_cdata(void *user_data, const xmlChar *placeholder, int size)
{
    simatic_parser *parser = user_data;
    (void)placeholder, (void)size;
    simatic_tree_add_cdata(progress(parser), parser->cdata);
}

/* Without this libxml2 prints the error, and with it a line of the frame. */
static void on_error(void *parser, const char *format, ...)
{
    (void)parser, (void)format;
}

static void *checked(void *allocated)
{
    if (!allocated) {
        fputs("tagloom: the system is out of memory\n", stderr);
        abort();
    }
    return allocated;
}

static void add_slot(simatic_parser *parser, const char *name, const simatic_element *element)
{
    const xmlChar *kept = checked((void *)xmlDictLookup(parser->context->dict, BAD_CAST name, -1));
    *slot_for(parser, kept) = (element_slot){ kept, element };
}

/* The frames are children of one endless document, since starting a document costs as much as a
 * short frame. That also leaves no place for a DTD, and so no entity to load or expand. */
static void create_context(simatic_parser *parser)
{
    static const char opening[] = "<frames>";
    xmlSAXHandler handlers = {
        .initialized = XML_SAX2_MAGIC,
        .startElementNs = on_start,
        .endElementNs = on_end,
        .characters = on_text,
        .ignorableWhitespace = on_text,
        .cdataBlock = on_cdata,
        .warning = on_error,
        .error = on_error,
    };
    parser->context = checked(xmlCreatePushParserCtxt(&handlers, parser, NULL, 0, NULL));
    xmlCtxtUseOptions(parser->context, XML_PARSE_NONET);
    parser->frame_count = parser->byte_count = 0;
    memset(parser->slots, 0, sizeof parser->slots);
    for (size_t i = 0; simatic_element_at(i); i++) {
        const simatic_element *element = simatic_element_at(i);
        add_slot(parser, element->name, element);
        if (element->misspelt_name) {
            add_slot(parser, element->misspelt_name, element);
        }
    }
    xmlParseChunk(parser->context, opening, (int)strlen(opening), false);
    simatic_tree_reset(&parser->tree);
}

simatic_parser *simatic_parser_hold(void)
{
    if (!shared_parser) {
        xmlInitParser();
        shared_parser = tl_alloc(sizeof *shared_parser);
        create_context(shared_parser);
    }
    shared_parser->holders++;
    return shared_parser;
}

void simatic_parser_release(simatic_parser *parser)
{
    if (--parser->holders == 0) {
        xmlFreeParserCtxt(parser->context);
        simatic_tree_free(&parser->tree);
        free(parser);
        shared_parser = NULL;
    }
}

/* Small pieces keep libxml2 below its 10 MB limits, and let a refusal stop the parse early. */
static void feed(simatic_parser *parser, tl_bytes xml)
{
    while (xml.size && !parser->tree.problem) {
        size_t size = xml.size < SIMATIC_PIECE_BYTES ? xml.size : SIMATIC_PIECE_BYTES;
        parser->progressed = false;
        xmlParseChunk(parser->context, (const char *)xml.data, (int)size, false);
        xml = tl_bytes_after(xml, size);
        if (!parser->context->wellFormed) {
            simatic_tree_refuse(&parser->tree, malformed);
        } else if (size == SIMATIC_PIECE_BYTES && !parser->progressed) {
            simatic_tree_refuse(&parser->tree, "a frame has an XML tag of more than 4 KiB");
        } else if (xmlDictSize(parser->context->dict) > SIMATIC_MAX_NAMES) {
            simatic_tree_refuse(&parser->tree, "a frame has more than 4,000 different names");
        }
    }
}

/* The offset of the first CDATA section or comment, or xml.size. */
static size_t find_section(tl_bytes xml)
{
    size_t at = 0;
    while ((at += simatic_find(tl_bytes_after(xml, at + 1), "!")) + 1 < xml.size) {
        tl_bytes rest = tl_bytes_after(xml, at);
        if (simatic_starts_with(rest, SIMATIC_CDATA_OPENING) ||
            simatic_starts_with(rest, SIMATIC_COMMENT_OPENING)) {
            return at;
        }
        at++;
    }
    return xml.size;
}

/* libxml2 gets a short stand-in for the section that starts `xml`. It would rescan a long one for
 * every piece, and some of its versions change the line ends. Returns what follows. */
static tl_bytes feed_section(simatic_parser *parser, tl_bytes xml)
{
    bool is_cdata = simatic_starts_with(xml, SIMATIC_CDATA_OPENING);
    const char *opening = is_cdata ? SIMATIC_CDATA_OPENING : SIMATIC_COMMENT_OPENING;
    const char *closing = is_cdata ? SIMATIC_CDATA_CLOSING : SIMATIC_COMMENT_CLOSING;
    tl_bytes rest = tl_bytes_after(xml, strlen(opening));
    tl_bytes content = tl_bytes_of(rest.data, simatic_find(rest, closing));
    if (is_cdata) {
        if (simatic_legal_size(content) < content.size) {
            simatic_tree_refuse(&parser->tree, malformed);
        }
        parser->cdata = content;
    }
    feed(parser, tl_bytes_of_text(is_cdata ? "<![CDATA[.]]>" : "<!--.-->"));
    return tl_bytes_after(rest, content.size + strlen(closing));
}

simatic_parsed simatic_parser_parse(simatic_parser *parser, tl_bytes frame)
{
    simatic_tree *tree = &parser->tree;
    parser->byte_count += frame.size;
    while (frame.size && !tree->problem) {
        size_t size = find_section(frame);
        feed(parser, tl_bytes_of(frame.data, size));
        frame = tl_bytes_after(frame, size);
        frame = frame.size ? feed_section(parser, frame) : frame;
    }
    const xmlParserInput *input = parser->context->input;
    if (!tree->root || !input || input->cur != input->end) {
        simatic_tree_refuse(tree, malformed);
    }
    return (simatic_parsed){ tree->problem, tree->root, &tree->arena };
}

void simatic_parser_finish(simatic_parser *parser)
{
    bool worn = parser->tree.problem || ++parser->frame_count == RENEW_AT_FRAMES ||
                parser->byte_count > RENEW_AT_BYTES ||
                xmlDictSize(parser->context->dict) > RENEW_AT_NAMES;
    simatic_tree_reset(&parser->tree);
    if (worn) {
        xmlFreeParserCtxt(parser->context);
        create_context(parser);
    }
}
