#include "cli/subcommands.h"

static const tl_option options[] = {
    { .name = "internal-trial" },
    { 0 },
};

const tl_subcommand tl_check_subcommand = {
    .name = "check",
    .synopsis = "[OPTIONS] SCRIPT [ARG...]",
    .summary = "Find mistakes in a script, without touching a reader or a file",
    .examples = "  tagloom check station.lua\n"
                "  tagloom check station.lua && tagloom run station.lua\n",
    .options = options,
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .first_operand = "the script to check",
    .operands_end_options = true,
    .opens_no_reader = true,
    .module = "tagloom.commands.check",
};
