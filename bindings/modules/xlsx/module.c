/* rfid.core.xlsx: the XML files in a zip archive, unpacked and parsed a small piece at a time, so
 * that the caller can let the loop run in between, and stop at its limits. */
#include "bindings.h"

#include "script/loadable.h"

#include <libxml/parser.h>
#include <zip.h>

#define ARCHIVE "rfid.core.Archive"

enum { PIECE_BYTES = 16 << 10, MAX_TAG_BYTES = 128 << 10 };
enum { START = '<', ATTRIBUTE = '=', TEXT = 't', END = '>' };

typedef struct {
    zip_t *zip;
    zip_file_t *file; /* the one being read, with its parser */
    xmlParserCtxt *parser;
    /* The parser's callbacks must not enter Lua, which may raise. So they note each event here: its
     * kind, and then its strings, each with a NUL. */
    tl_buffer events;
    size_t bytes_without_event;
    const char *problem;
} archive;

static void add_string(archive *self, const xmlChar *text, size_t size)
{
    tl_buffer_add(&self->events, tl_bytes_of(text, size));
    tl_buffer_add_uint(&self->events, 0, 1);
}

static void add_event(archive *self, uint8_t kind, const xmlChar *text, int size)
{
    tl_buffer_add_uint(&self->events, kind, 1);
    add_string(self, text, (size_t)size);
}

static void on_start(void *context, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri,
                     int namespace_count, const xmlChar **namespaces, int attribute_count,
                     int defaulted_count, const xmlChar **attributes)
{
    enum { NAME, VALUE = 3, VALUE_END, FIELD_COUNT };
    (void)prefix, (void)uri, (void)namespace_count, (void)namespaces, (void)defaulted_count;
    add_event(context, START, name, xmlStrlen(name));
    for (int i = 0; i < attribute_count; i++, attributes += FIELD_COUNT) {
        add_event(context, ATTRIBUTE, attributes[NAME], xmlStrlen(attributes[NAME]));
        add_string(context, attributes[VALUE], (size_t)(attributes[VALUE_END] - attributes[VALUE]));
    }
}

static void on_end(void *context, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri)
{
    (void)prefix, (void)uri;
    add_event(context, END, name, 0);
}

static void on_text(void *context, const xmlChar *text, int size)
{
    add_event(context, TEXT, text, size);
}

/* Only a DOCTYPE can declare entities. */
static void on_doctype(void *context, const xmlChar *name, const xmlChar *id, const xmlChar *url)
{
    (void)name, (void)id, (void)url;
    archive *self = context;
    self->problem = "it has a DOCTYPE";
    xmlStopParser(self->parser);
}

static void ignore_message(void *context, const char *format, ...)
{
    (void)context, (void)format;
}

static void close_file(archive *self)
{
    if (self->file) {
        zip_fclose(self->file);
    }
    xmlFreeParserCtxt(self->parser);
    tl_buffer_free(&self->events);
    *self = (archive){ .zip = self->zip };
}

static int close_archive(lua_State *L)
{
    archive *self = luaL_checkudata(L, 1, ARCHIVE);
    close_file(self);
    zip_discard(self->zip);
    self->zip = NULL;
    return 0;
}

/* archive:select(name) -> true | nil, cause. `read` then gives that file. */
static int select_file(lua_State *L)
{
    static xmlSAXHandler handler = {
        .initialized = XML_SAX2_MAGIC,
        .startElementNs = on_start,
        .endElementNs = on_end,
        .characters = on_text,
        .ignorableWhitespace = on_text,
        .internalSubset = on_doctype,
        .warning = ignore_message,
        .error = ignore_message,
    };
    archive *self = luaL_checkudata(L, 1, ARCHIVE);
    luaL_argcheck(L, self->zip, 1, "it is closed");
    close_file(self);
    self->file = zip_fopen(self->zip, luaL_checkstring(L, 2), ZIP_FL_NOCASE);
    if (!self->file) {
        return tl_return_failure(L, zip_strerror(self->zip));
    }
    self->parser = xmlCreatePushParserCtxt(&handler, self, NULL, 0, NULL);
    if (!self->parser) {
        return tl_return_failure(L, "out of memory");
    }
    xmlCtxtUseOptions(self->parser, XML_PARSE_NONET);
    lua_pushboolean(L, true);
    return 1;
}

static void push_events(lua_State *L, tl_bytes events)
{
    lua_newtable(L);
    lua_Integer count = 0;
    for (size_t at = 0; at < events.size;) {
        uint8_t kind = events.data[at];
        const char *text = (const char *)events.data + at + 1;
        at += strlen(text) + 2;
        if (kind == ATTRIBUTE) {
            const char *value = (const char *)events.data + at;
            at += strlen(value) + 1;
            lua_rawgeti(L, -1, count);
            luaL_gsub(L, value, "&#38;", "&"); /* libxml2 leaves this one escaped */
            lua_setfield(L, -2, text);
            lua_pop(L, 1);
            continue;
        }
        if (kind == START) {
            lua_createtable(L, 1, 4);
            lua_pushstring(L, text);
            lua_rawseti(L, -2, 1);
        } else if (kind == TEXT) {
            lua_pushstring(L, text);
        } else {
            lua_pushboolean(L, false);
        }
        lua_rawseti(L, -2, ++count);
    }
}

static void parse(archive *self, const char *piece, size_t size)
{
    /* Errors of encoding bypass the parser's handler, and would be printed. */
    xmlSetGenericErrorFunc(NULL, ignore_message);
    tl_buffer_clear(&self->events);
    xmlParseChunk(self->parser, piece, (int)size, size == 0);
    self->bytes_without_event = self->events.size ? 0 : self->bytes_without_event + size;
    if (!self->problem && (!self->parser->wellFormed || self->parser->disableSAX)) {
        self->problem = "it is not well-formed XML";
    }
    /* The parser takes a tag in one step, in a time that grows with the square of its size. */
    if (!self->problem && self->bytes_without_event >= MAX_TAG_BYTES) {
        self->problem = "it has an XML tag of more than 128 KiB";
    }
}

/* archive:read() -> the events of the next piece, and its size, which is 0 at the end | nil, cause
 * An element's start is a table of its attributes with its name at 1, text is a string, and an
 * element's end is false. Names are without their namespace. */
static int read_piece(lua_State *L)
{
    archive *self = luaL_checkudata(L, 1, ARCHIVE);
    luaL_argcheck(L, self->parser && !self->problem, 1, "no file is being read");
    char piece[PIECE_BYTES];
    zip_int64_t size = zip_fread(self->file, piece, sizeof piece);
    if (size < 0) {
        return tl_return_failure(L, zip_file_strerror(self->file));
    }
    parse(self, piece, (size_t)size);
    if (self->problem) {
        return tl_return_failure(L, self->problem);
    }
    push_events(L, tl_buffer_bytes(&self->events));
    lua_pushinteger(L, size);
    return 2;
}

/* open(bytes) -> archive | nil, cause */
static int open_archive(lua_State *L)
{
    tl_bytes bytes = tl_check_bytes(L, 1);
    archive *self = tl_new_object(L, ARCHIVE, sizeof *self, 1);
    lua_pushvalue(L, 1);
    lua_setiuservalue(L, -2, 1); /* keeps the bytes */
    zip_error_t error;
    zip_error_init(&error);
    zip_source_t *source = zip_source_buffer_create(bytes.data, bytes.size, 0, &error);
    self->zip = source ? zip_open_from_source(source, ZIP_RDONLY, &error) : NULL;
    char cause[128];
    snprintf(cause, sizeof cause, "%s", zip_error_strerror(&error));
    zip_error_fini(&error);
    if (!self->zip) {
        zip_source_free(source);
        return tl_return_failure(L, cause);
    }
    return 1;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg methods[] = {
        { "close", close_archive }, { "read", read_piece }, { "select", select_file }, { 0 }
    };
    static const luaL_Reg functions[] = { { "open", open_archive }, { 0 } };
    xmlInitParser();
    tl_define_class(L, ARCHIVE, methods, close_archive);
    luaL_newlib(L, functions);
    return 1;
}
