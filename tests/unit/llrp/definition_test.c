/* Compares the tables with the LLRP Toolkit's definition, by writing both in one notation. */
#include "llrp/vectors.h"
#include "protocols/llrp/layout.h"

#include <libxml/parser.h>

// NOLINTBEGIN(bugprone-macro-parentheses): `node` is being declared
#define EACH_ELEMENT(node, parent)                                                                 \
    for (xmlNode *node = xmlFirstElementChild(parent); node; (node) = xmlNextElementSibling(node))
// NOLINTEND(bugprone-macro-parentheses)

__attribute__((format(printf, 2, 3))) static void put(tl_buffer *text, const char *format, ...)
{
    char words[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words, sizeof words, format, arguments);
    va_end(arguments);
    tl_buffer_add_text(text, words);
}

static bool is(const xmlNode *node, const char *name)
{
    return strcmp((const char *)node->name, name) == 0;
}

static const char *attribute(const xmlNode *node, const char *name)
{
    const xmlAttr *found = xmlHasProp(node, (const xmlChar *)name);
    return found ? (const char *)found->children->content : "";
}

static long number(const xmlNode *node, const char *name)
{
    return strtol(attribute(node, name), NULL, 10);
}

static void put_choice(tl_buffer *text, xmlNode *root, const char *name)
{
    EACH_ELEMENT(choice, root)
    {
        bool is_meant = is(choice, "choiceDefinition") && !strcmp(attribute(choice, "name"), name);
        EACH_ELEMENT(item, is_meant ? choice : NULL)
        {
            put(text, "%s%s", is(item, "parameter") ? " " : "", attribute(item, "type"));
        }
    }
}

static void put_definition(tl_buffer *text, xmlNode *definition)
{
    EACH_ELEMENT(item, definition)
    {
        if (is(item, "reserved")) {
            put(text, "; reserved %ld", number(item, "bitCount"));
        } else if (is(item, "field")) {
            put(text, "; %s %s %s", attribute(item, "name"), attribute(item, "type"),
                attribute(item, "enumeration"));
        } else if (is(item, "parameter")) {
            put(text, "; %s %s", attribute(item, "repeat"), attribute(item, "type"));
        } else if (is(item, "choice")) {
            put(text, "; %s", attribute(item, "repeat"));
            put_choice(text, definition->parent, attribute(item, "type"));
        }
    }
}

static void put_field(tl_buffer *text, const llrp_field *field)
{
    put(text, "; %s ", field->name ? field->name : "reserved");
    if (field->kind == LLRP_RESERVED) {
        put(text, "%u", field->bits);
    } else if (field->kind == LLRP_TEXT || field->kind == LLRP_REST) {
        put(text, "%s ", field->kind == LLRP_TEXT ? "utf8v" : "bytesToEnd");
    } else {
        put(text, "%c%u%s %s", field->kind == LLRP_SIGNED ? 's' : 'u', field->bits,
            field->kind >= LLRP_NUMBERS ? "v" : "", field->enumeration ? field->enumeration : "");
    }
}

static void put_layout(tl_buffer *text, const llrp_layout *layout)
{
    for (const llrp_field *field = layout->fields; field && field->kind; field++) {
        put_field(text, field);
    }
    for (const llrp_part *part = layout->parts; part && part->names; part++) {
        put(text, "; %s",
            part->list       ? (part->required ? "1-N" : "0-N")
            : part->required ? "1"
                             : "0-1");
        for (size_t i = 0; part->names[i]; i++) {
            put(text, " %s", part->names[i]);
        }
    }
}

static void compare(const llrp_layout *table, xmlNode *definition)
{
    const llrp_layout *layout = llrp_layout_of(table, (uint16_t)number(definition, "typeNum"));
    assert_non_null(layout);
    assert_string_equal(layout->name, attribute(definition, "name"));
    assert_string_equal(layout->response ? llrp_layout_of(table, layout->response)->name : "",
                        attribute(definition, "responseType"));
    tl_buffer ours = { 0 }, theirs = { 0 };
    put_layout(&ours, layout);
    put_definition(&theirs, definition);
    assert_string_equal(keep_text(tl_buffer_bytes(&ours)), keep_text(tl_buffer_bytes(&theirs)));
    tl_buffer_free(&ours);
    tl_buffer_free(&theirs);
}

static size_t compare_names(xmlNode *definition)
{
    size_t count = 0;
    const char *enumeration = attribute(definition, "name");
    EACH_ELEMENT(entry, definition)
    {
        if (is(entry, "entry")) {
            const char *name = attribute(entry, "name");
            assert_string_equal(llrp_name_of(enumeration, number(entry, "value")), name);
            assert_int_equal(llrp_number_of(enumeration, tl_bytes_of_text(name)),
                             number(entry, "value"));
            count++;
        }
    }
    return count;
}

static void the_tables_are_the_definition_and_no_more(void **state)
{
    (void)state;
    tl_bytes text = vector("llrp-1x0-def", ".xml");
    xmlDoc *document =
        xmlReadMemory((const char *)text.data, (int)text.size, "", NULL, XML_PARSE_NONET);
    size_t messages = 0, parameters = 0, names = 0;
    EACH_ELEMENT(definition, xmlDocGetRootElement(document))
    {
        if (is(definition, "messageDefinition")) {
            compare(llrp_messages, definition);
            messages++;
        } else if (is(definition, "parameterDefinition")) {
            compare(llrp_parameters, definition);
            parameters++;
        } else if (is(definition, "enumerationDefinition")) {
            names += compare_names(definition);
        }
    }
    xmlFreeDoc(document);
    assert_null(llrp_messages[messages].name);
    assert_null(llrp_parameters[parameters].name);
    for (const llrp_enumeration *run = llrp_enumerations; run->names; run++) {
        for (size_t i = 0; run->names[i]; i++) {
            names--;
        }
    }
    assert_int_equal(names, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = { cmocka_unit_test(
        the_tables_are_the_definition_and_no_more) };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
