/* Internal: what Impinj's and Zebra's custom parameters add to a tag's report. */
#pragma once

#include "protocols/llrp/tag.h"

enum { LLRP_CUSTOM_PARAMETER = 1023 };

/* Takes a custom parameter's body. One that is unknown, or makes no sense, is passed over. */
void llrp_take_extension(tl_bytes body, llrp_tag *tag);
/* Whether it is one that the driver asks with, or for. None of those holds a secret. */
bool llrp_is_known_extension(int64_t vendor, int64_t subtype);
