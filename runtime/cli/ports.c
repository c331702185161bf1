#include "cli/subcommands.h"

static const tl_option options[] = {
    { .name = "json", .help = "Print a JSON object per line" },
    { 0 },
};

const tl_subcommand tl_ports_subcommand = {
    .name = "ports",
    .synopsis = "[OPTIONS]",
    .summary = "List this machine's serial ports",
    .examples = "  tagloom ports\n",
    .options = options,
    .quiet = true,
    .opens_no_reader = true,
    .module = "tagloom.commands.ports",
};
