#include "protocols/registry.h"

#define TL_FAMILY(name) extern const tl_protocol tl_protocol_##name;
#include "protocols/registry.def"
#undef TL_FAMILY

static const tl_protocol *const protocols[] = {
#define TL_FAMILY(name) &tl_protocol_##name,
#include "protocols/registry.def" // NOLINT(readability-duplicate-include): one list, two uses
#undef TL_FAMILY
    NULL
};

const tl_protocol *tl_protocol_at(size_t index)
{
    return protocols[index];
}

const tl_protocol *tl_protocol_find(const char *name)
{
    size_t index = 0;
    while (protocols[index] && strcmp(protocols[index]->name, name) != 0) {
        index++;
    }
    return protocols[index];
}
