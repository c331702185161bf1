#include "cli/subcommands.h"

static const tl_option options[] = {
    { .name = "json", .help = "Print one JSON object" },
    { 0 },
};

const tl_subcommand tl_info_subcommand = {
    .name = "info",
    .synopsis = "ADDRESS [OPTIONS]",
    .summary = "Show what a reader is, and what it can do",
    .examples = "  tagloom info FAMILY://192.0.2.10\n",
    .options = options,
    .least_operands = 1,
    .most_operands = 1,
    .first_operand = "the reader's address",
    .quiet = true,
    .module = "tagloom.commands.info",
};
