/* The options that say where in a tag `read` and `write` act. */
#pragma once

#include "cli/options.h"

/* clang-format off */
#define TL_PLACE_OPTIONS                                                                           \
    { "bank", TL_OPTION_TEXT, "BANK", .help = "user (the default), epc, tid, reserved or raw" },   \
    { "offset", TL_OPTION_NUMBER, "BYTES", "Where to start (default 0)", .most = UINT32_MAX },     \
    { "password", TL_OPTION_TEXT, "HEX", .help = "The access password; or set TAGLOOM_PASSWORD" }
/* clang-format on */
