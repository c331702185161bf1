/* Internal: turns a record into a message, by its layout. It takes what the decoder gives. */
#pragma once

#include "base/error.h"
#include "base/value.h"
#include "protocols/llrp/layout.h"

/* Fills the empty buffer `bytes`. Fails with TL_MISUSE. */
bool llrp_encode(const llrp_layout *message, const tl_value *record, uint32_t id, tl_buffer *bytes,
                 tl_error *error);
