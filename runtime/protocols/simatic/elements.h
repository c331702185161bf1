/* Internal: the type and spelling of each element that a reader sends, by its name. */
#pragma once

#include "base/value.h"

typedef struct {
    const char *name;
    tl_kind kind; /* TL_LIST: its children, without their names */
    bool repeats; /* it is put in a list, even if alone */
    const char *misspelt_name;
    const char *misspelt_start, *right_start; /* of its text */
} simatic_element;

/* NULL past the last. An element that is not listed is text or a record. */
const simatic_element *simatic_element_at(size_t index);

/* Sets the kind and content of `value` from an element's trimmed text. Returns false if the text
 * is not of the element's type. */
bool simatic_element_read(const simatic_element *element, tl_bytes text, tl_arena *arena,
                          tl_value *value);
