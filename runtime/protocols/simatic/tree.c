#include "protocols/simatic/tree.h"

#include "protocols/simatic/xml.h"

#define RAW_SUFFIX "_raw"

static const char too_deep[] = "a frame is nested more than 16 deep";

void simatic_tree_refuse(simatic_tree *tree, const char *problem)
{
    tree->problem = tree->problem ? tree->problem : problem;
}

static void clear_text(simatic_tree *tree)
{
    tree->text.size = 0;
    tree->has_cdata = false;
}

void simatic_tree_open(simatic_tree *tree, const char *name, const simatic_element *element)
{
    if (tree->depth == TL_MAX_VALUE_DEPTH) {
        simatic_tree_refuse(tree, too_deep);
    }
    if (tree->problem) {
        return;
    }
    bool is_list = element && element->kind == TL_LIST;
    tree->open[tree->depth++] = (simatic_open_element){
        .name = element ? element->name : name,
        .element = element,
        .value = tl_value_add(&tree->arena, NULL, NULL, is_list ? TL_LIST : TL_RECORD),
    };
    tree->deepest = tree->depth > tree->deepest ? tree->depth : tree->deepest;
    clear_text(tree);
}

void simatic_tree_add_text(simatic_tree *tree, tl_bytes text)
{
    tl_buffer_add(&tree->text, text);
}

void simatic_tree_add_cdata(simatic_tree *tree, tl_bytes text)
{
    tree->cdata_start = tree->has_cdata ? tree->cdata_start : tree->text.size;
    tree->has_cdata = true;
    tl_buffer_add(&tree->text, text);
    tree->cdata_end = tree->text.size;
}

static tl_bytes trimmed_text(const simatic_tree *tree)
{
    tl_bytes text = tl_buffer_bytes(&tree->text);
    size_t start = 0;
    size_t end = text.size;
    size_t latest_start = tree->has_cdata ? tree->cdata_start : end;
    while (start < latest_start && simatic_is_space(text.data[start])) {
        start++;
    }
    size_t earliest_end = tree->has_cdata ? tree->cdata_end : start;
    while (end > earliest_end && simatic_is_space(text.data[end - 1])) {
        end--;
    }
    return tl_bytes_of(text.data + start, end - start);
}

static void count_node(simatic_tree *tree)
{
    if (++tree->node_count > TL_MAX_VALUE_NODES) {
        simatic_tree_refuse(tree, "a frame has more than 2 million values");
    }
}

static void append(tl_value *parent, const char *name, tl_value *value)
{
    value->name = name;
    value->next = NULL;
    *(parent->last ? &parent->last->next : &parent->first) = value;
    parent->last = value;
}

static void wrap_in_list(tl_arena *arena, tl_value *field)
{
    tl_value *item = tl_arena_alloc(arena, sizeof *item);
    *item = *field;
    *field = (tl_value){ .kind = TL_LIST, .name = item->name, .next = item->next };
    append(field, NULL, item);
}

/* The list that a value named `name` joins, or NULL if it is to be a field by itself. */
static tl_value *list_to_join(simatic_tree *tree, tl_value *record, const char *name, bool repeats)
{
    size_t field_count = 0;
    for (tl_value *field = record->first; field; field = field->next, field_count++) {
        if (field->name[0] != name[0] || strcmp(field->name, name) != 0) {
            continue;
        }
        if (field->kind != TL_LIST) {
            count_node(tree);
            wrap_in_list(&tree->arena, field);
        }
        return field;
    }
    if (field_count == SIMATIC_MAX_RECORD_FIELDS) {
        simatic_tree_refuse(tree, "an element has more than 256 different children");
    }
    if (!repeats) {
        return NULL;
    }
    count_node(tree);
    return tl_value_add(&tree->arena, record, name, TL_LIST);
}

static void add_child(simatic_tree *tree, const char *name, bool repeats, tl_value *content)
{
    tl_value *parent = tree->open[tree->depth - 1].value;
    tl_value *list = parent->kind == TL_LIST ? parent : list_to_join(tree, parent, name, repeats);
    append(list ? list : parent, list ? NULL : name, content);
}

static const char *raw_name(tl_arena *arena, const char *name)
{
    char *raw = tl_arena_alloc(arena, strlen(name) + sizeof RAW_SUFFIX);
    stpcpy(stpcpy(raw, name), RAW_SUFFIX);
    return raw;
}

/* Returns false if the element does not fit its type. Its value is then untyped. */
static bool read_content(simatic_tree *tree, const simatic_open_element *closed)
{
    tl_value *content = closed->value;
    const simatic_element *element = closed->element;
    if (content->first) {
        return !element || element->kind == content->kind;
    }
    tl_bytes text = trimmed_text(tree);
    if (element && simatic_element_read(element, text, &tree->arena, content)) {
        return true;
    }
    content->kind = TL_TEXT;
    content->bytes = tl_arena_copy(&tree->arena, text);
    return !element;
}

static bool fits_depth(const tl_value *value, size_t depth)
{
    bool fits = depth <= TL_MAX_VALUE_DEPTH;
    if (value->kind == TL_RECORD || value->kind == TL_LIST) {
        TL_EACH_ITEM (item, value) {
            fits = fits && fits_depth(item, depth + 1);
        }
    }
    return fits;
}

void simatic_tree_close(simatic_tree *tree)
{
    if (tree->problem) {
        return;
    }
    const simatic_open_element *closed = &tree->open[--tree->depth];
    bool typed = read_content(tree, closed);
    count_node(tree);
    clear_text(tree);
    if (tree->depth) {
        add_child(tree, typed ? closed->name : raw_name(&tree->arena, closed->name),
                  typed && closed->element && closed->element->repeats, closed->value);
        return;
    }
    tree->root = closed->value;
    tree->root->name = closed->name;
    /* A list is a level too, so each element can add two. */
    if (2 * tree->deepest > TL_MAX_VALUE_DEPTH && !fits_depth(tree->root, 1)) {
        simatic_tree_refuse(tree, too_deep);
    }
}

void simatic_tree_ensure_list(tl_arena *arena, tl_value *record, const char *name)
{
    tl_value *field = (tl_value *)tl_value_get(record, name);
    if (!field) {
        tl_value_add(arena, record, name, TL_LIST);
    } else if (field->kind != TL_LIST) {
        wrap_in_list(arena, field);
    }
}

void simatic_tree_reset(simatic_tree *tree)
{
    tl_arena_reset(&tree->arena);
    tl_buffer_clear(&tree->text);
    tree->root = NULL;
    tree->problem = NULL;
    tree->depth = tree->deepest = tree->node_count = 0;
}

void simatic_tree_free(simatic_tree *tree)
{
    tl_arena_free(&tree->arena);
    tl_buffer_free(&tree->text);
}
