#include "protocols/llrp/layout.h"

const llrp_layout *llrp_layout_of(const llrp_layout *table, uint16_t type)
{
    while (table->name && table->type < type) {
        table++;
    }
    return table->name && table->type == type ? table : NULL;
}

const llrp_layout *llrp_layout_named(const llrp_layout *table, const char *name)
{
    while (table->name && strcmp(table->name, name) != 0) {
        table++;
    }
    return table->name ? table : NULL;
}

const char *llrp_name_of(const char *enumeration, int64_t number)
{
    for (const llrp_enumeration *run = llrp_enumerations; run->names; run++) {
        bool is_meant = strcmp(run->enumeration, enumeration) == 0;
        for (int64_t i = 0; is_meant && run->names[i]; i++) {
            if (run->first + i == number) {
                return run->names[i];
            }
        }
    }
    return NULL;
}

int64_t llrp_number_of(const char *enumeration, tl_bytes name)
{
    for (const llrp_enumeration *run = llrp_enumerations; run->names; run++) {
        bool is_meant = strcmp(run->enumeration, enumeration) == 0;
        for (int64_t i = 0; is_meant && run->names[i]; i++) {
            if (tl_bytes_equal(tl_bytes_of_text(run->names[i]), name)) {
                return run->first + i;
            }
        }
    }
    return -1;
}

bool llrp_part_takes(const llrp_part *part, const char *name)
{
    const char *const *offered = part->names;
    while (*offered && strcmp(*offered, name) != 0) {
        offered++;
    }
    return *offered != NULL;
}

size_t llrp_field_bytes(const llrp_layout *layout)
{
    size_t bits = 0;
    for (const llrp_field *field = layout->fields; field && field->kind; field++) {
        bits += field->bits;
    }
    return bits / 8;
}

bool llrp_is_bare(const llrp_layout *parameter)
{
    return parameter->type < LLRP_FIRST_TLV && !parameter->fields[1].kind;
}
