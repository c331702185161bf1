/* Prints the subcommands' tables as Lua, from which tools/ makes the man page and completion. */
#pragma once

#include "cli/options.h"

void tl_describe(const tl_subcommand *const *subcommands, size_t count);
