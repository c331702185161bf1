/* Internal: builds a message's values from its elements, as a parser meets them.
 *
 * An element with children becomes a record, and any other becomes trimmed text, unless
 * elements.c gives it a type. One that does not fit its type is kept as it came under the name
 * NAME_raw, so that no script takes bad hex for a tag's bytes. A repeated name holds a list. */
#pragma once

#include "base/limits.h"
#include "protocols/simatic/elements.h"

enum { SIMATIC_MAX_RECORD_FIELDS = 256 };

typedef struct {
    const char *name;
    const simatic_element *element;
    tl_value *value; /* gathers its children */
} simatic_open_element;

/* Zeroed, it is empty. */
typedef struct {
    tl_arena arena;
    tl_value *root;      /* once the outermost element has closed */
    const char *problem; /* the first; after it, nothing more is built */
    simatic_open_element open[TL_MAX_VALUE_DEPTH];
    size_t depth, deepest, node_count;
    tl_buffer text; /* of the innermost element */
    bool has_cdata;
    size_t cdata_start, cdata_end; /* the part of `text` that is never trimmed */
} simatic_tree;

/* `element` is NULL if the name is not listed. `name` must last as long as the values. */
void simatic_tree_open(simatic_tree *tree, const char *name, const simatic_element *element);
void simatic_tree_add_text(simatic_tree *tree, tl_bytes text);
void simatic_tree_add_cdata(simatic_tree *tree, tl_bytes text);
void simatic_tree_close(simatic_tree *tree);
void simatic_tree_refuse(simatic_tree *tree, const char *problem);

/* Makes the field `name` of `record` a list of none, one or however many it has. */
void simatic_tree_ensure_list(tl_arena *arena, tl_value *record, const char *name);

/* Releases the values, and keeps a little memory for the next message. */
void simatic_tree_reset(simatic_tree *tree);
void simatic_tree_free(simatic_tree *tree);
