#include "protocols/registry.h"

#include "base/memory.h"

#define TL_FAMILY(name) extern const tl_protocol tl_protocol_##name;
#define TL_DEVICE(name) TL_FAMILY(name)
#include "protocols/registry.def"
#undef TL_FAMILY
#undef TL_DEVICE

static const struct {
    const tl_protocol *protocol;
    bool is_family;
} entries[] = {
#define TL_FAMILY(name) { &tl_protocol_##name, true },
#define TL_DEVICE(name) { &tl_protocol_##name, false },
#include "protocols/registry.def" // NOLINT(readability-duplicate-include): one list, two uses
#undef TL_FAMILY
#undef TL_DEVICE
};

const tl_protocol *tl_any_protocol_at(size_t index)
{
    return index < TL_COUNT(entries) ? entries[index].protocol : NULL;
}

const tl_protocol *tl_protocol_at(size_t index)
{
    for (size_t i = 0; i < TL_COUNT(entries); i++) {
        if (entries[i].is_family && index-- == 0) {
            return entries[i].protocol;
        }
    }
    return NULL;
}

const tl_protocol *tl_protocol_find(const char *name)
{
    for (size_t i = 0; i < TL_COUNT(entries); i++) {
        if (strcmp(entries[i].protocol->name, name) == 0) {
            return entries[i].protocol;
        }
    }
    return NULL;
}
