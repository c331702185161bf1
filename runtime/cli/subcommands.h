/* Declares the subcommands. */
#pragma once

#include "cli/options.h"

#define TL_SUBCOMMAND(name) extern const tl_subcommand tl_##name##_subcommand;
#include "cli/subcommands.def"
#undef TL_SUBCOMMAND
