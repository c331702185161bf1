/* Looks up a device's result code in its family's table. */
#pragma once

#include "protocols/protocol.h"

/* A number that `table` lacks is TL_FAILED, has no name, and means `unlisted`. */
static inline tl_result tl_result_in(const tl_result *table, size_t count, int32_t number,
                                     const char *unlisted)
{
    for (size_t i = 0; i < count; i++) {
        if (table[i].number == number) {
            return table[i];
        }
    }
    return (tl_result){ number, NULL, TL_FAILED, unlisted };
}
